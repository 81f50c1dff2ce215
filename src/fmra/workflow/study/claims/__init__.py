"""From the errors of runs to verdicts, each with its interval and its controls."""
