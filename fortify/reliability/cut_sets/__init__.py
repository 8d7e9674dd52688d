"""Minimal cut sets, and the bound that they give."""
