"""Equivalent sources: layers of dipoles that carry a field from one uneven surface to another."""
