"""A draft as the files of a case."""
