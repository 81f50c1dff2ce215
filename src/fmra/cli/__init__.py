"""The ``fmra`` command, one sub-command a file."""
