"""A fleet's constants: its kinds of robot, their limits, weights and tubes."""
