"""The exact method: decision diagrams."""
