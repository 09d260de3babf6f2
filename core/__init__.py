"""The geophysics of MagLens, on NumPy arrays."""
