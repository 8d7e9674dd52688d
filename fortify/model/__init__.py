"""Frozen types that every stage shares. They know nothing of files or algorithms."""
