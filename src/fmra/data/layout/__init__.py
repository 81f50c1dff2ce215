"""Which array, which rows and columns, which axes and which units: every guess about a file."""
