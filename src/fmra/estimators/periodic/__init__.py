"""Alignment by FFT in any dimension, with shifts that wrap around the window."""
