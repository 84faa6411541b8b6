"""Works through a survey tile by tile, and keeps the crowns, features and rasters."""
