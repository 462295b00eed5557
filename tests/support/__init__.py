"""Scenarios, made-up runs and independent judges that several tests share."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
