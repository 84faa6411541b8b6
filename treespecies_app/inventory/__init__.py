"""Trees and stands in figures: ids, diameters, volumes and sums per hectare."""
