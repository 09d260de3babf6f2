"""Edges: filters and outlines that show where bodies end."""
