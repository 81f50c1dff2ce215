"""The paper's Algorithms 1 and 2, with Psi, its rays, the kernels and their tuning."""
