"""The unknowns and their priors: signals, shift laws, amplitudes and the fixed part."""
