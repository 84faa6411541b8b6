"""A project as a forest inventory: diameters, stands and their figures."""
