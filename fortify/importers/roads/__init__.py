"""The steps that the readers of roads and of GIS lines share."""
