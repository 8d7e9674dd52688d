"""The roads of OpenStreetMap."""
