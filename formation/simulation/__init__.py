"""Flies a scenario on simulated robots, and judges how it went."""
