"""Other tools' files to a case: a reader for each format, and the steps that they share."""
