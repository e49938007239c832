"""A line as a map draws it, in KML, KMZ, GPX or GeoJSON."""
