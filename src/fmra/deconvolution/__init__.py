"""Densities from replicated measurements, by Kotlarski's formulas."""
