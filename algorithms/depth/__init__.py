"""Depth from grids."""
