"""Styles, printed maps, diagrams and exports."""
