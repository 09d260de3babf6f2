"""Profiles: sources along lines."""
