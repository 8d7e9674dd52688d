"""What can go wrong in writing."""


class OutputError(Exception):
    """A file or folder cannot be written. The message says which, why, and what to do."""
