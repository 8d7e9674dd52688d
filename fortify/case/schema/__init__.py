"""The case format, and the checks of a tree against it."""
