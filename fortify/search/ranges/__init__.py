"""Dominance and the search where probabilities are known only within ranges."""
