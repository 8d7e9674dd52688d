"""Failure probabilities in, expected losses and importances out."""
