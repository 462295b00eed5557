"""Solving one control step's problem, by rounds of messages between neighbours."""
