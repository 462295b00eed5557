"""Shapes in space: vectors, robots' bodies, obstacles, and what is near what."""
