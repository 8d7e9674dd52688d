"""The sampling method: estimates from random states."""
