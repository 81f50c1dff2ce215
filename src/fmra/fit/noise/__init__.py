"""The noise: its precision, and one file for each kind that it may hold."""
