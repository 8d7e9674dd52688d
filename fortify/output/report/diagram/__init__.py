"""A network laid out as a track diagram, in pixels, with y growing downwards."""
