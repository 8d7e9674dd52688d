"""GeoJSON, GeoPackage and Shapefile. Only `reader` may be imported without the extra `gis`."""
