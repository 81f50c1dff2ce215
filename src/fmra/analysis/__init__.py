"""One typed request and its run, which the command and a sheet's jobs both call."""
