"""Fourier tools, linear algebra and threads. Nothing here knows of the model."""
