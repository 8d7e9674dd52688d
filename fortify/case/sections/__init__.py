"""One reader for each section of a case: checked keys to model types."""
