"""The order of repairs that loses the least service."""
