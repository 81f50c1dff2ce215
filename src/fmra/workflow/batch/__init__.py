"""The workflow's target ``recordings``: the command, run for each row of a sheet."""
