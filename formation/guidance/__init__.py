"""From a robot's slot to the reference that its horizon problem follows."""
