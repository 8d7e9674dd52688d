"""Preferences and constraints to linear inequalities."""
