"""From efficient portfolios to decisions. Nothing here knows how results are shown."""
