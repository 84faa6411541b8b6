"""Stands in the window: their table, their layer of the map, and drawing them."""
