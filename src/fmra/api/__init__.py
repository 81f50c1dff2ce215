"""The public functions, one a file, and the checking of their arguments."""
