"""What is said about the data and the result. None of it changes an estimate."""
