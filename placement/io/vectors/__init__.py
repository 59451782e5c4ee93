"""Reading polygons and lines, and bringing them onto a grid."""
