"""The methods of the five papers, one family to a file."""
