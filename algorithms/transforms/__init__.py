"""Transforms: one magnetic grid in, another out."""
