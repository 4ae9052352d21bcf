"""A result that is made tile by tile."""
