"""Statements in, vertices or the conflicting statements out."""
