"""The workflow's target ``recordings``: an analysis for each row of a sheet."""
