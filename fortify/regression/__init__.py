"""Regression checks: results as they are stored, and how two of them differ."""
