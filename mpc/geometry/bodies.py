"""A robot's body, as a row of numbers: a ball, stretched upward for downwash."""

# Its radius, 1 / downwash, and how far its path bends from a chord between two samples.
RADIUS, FLATTEN, BEND = 0, 1, 2
