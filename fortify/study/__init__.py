"""One analysis, compiled and ready for questions."""
