"""The safe commit: how much of a negotiated change a robot may really take."""
