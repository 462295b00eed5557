"""A formation is a shape with a pose that changes in time. This is the geometry of that."""
