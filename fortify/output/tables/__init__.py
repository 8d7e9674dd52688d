"""Results as CSV, JSON and XML."""
