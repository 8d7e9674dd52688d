"""From text to a checked case, with the file and line of every error."""
