"""Optimisation on graphs, with no robots in it: problems, methods, and the loop that runs them."""
