"""What fmra writes, one format a file, and the way back from its own HDF5 files."""
