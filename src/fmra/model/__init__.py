"""The statistical model: grids, signals, shift laws, noise and samplers."""
