"""From experiments to jobs, their digests and their costs."""
