"""Building one control step's problem: its cost and its constraints."""
