"""One reader for each format: a file to a survey."""
