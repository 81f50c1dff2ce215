"""Methods to compare with: the plain mean, aligning, and two from the literature."""
