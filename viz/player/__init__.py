"""The player for the browser: its data, its page and its scripts."""
