"""Readers and writers of files: scenarios, points, other tools' problems, runs and flights."""
