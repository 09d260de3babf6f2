"""Filtering grids that are larger than memory, in overlapping tiles."""

from .field import TiledGrid, TiledSpectrum, fits_whole

__all__ = ["TiledGrid", "TiledSpectrum", "fits_whole"]
