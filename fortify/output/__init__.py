"""Results as files and as text for the terminal. It knows nothing of how they were found."""
