"""The loop that improves the objective for a fixed set of terms, its steps and its starts."""
