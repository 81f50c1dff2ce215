"""Figures. They draw what they are given, and read no file."""
