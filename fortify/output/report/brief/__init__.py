"""The report's first page, for whoever decides. Every part of it has a greatest length."""
