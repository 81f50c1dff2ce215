"""Ordinary data sets, each made at random from a seed, with the truth behind it."""

from benchmarks.draws.data import Draw, draw
from benchmarks.draws.recipe import Recipe

__all__ = ["Draw", "Recipe", "draw"]
