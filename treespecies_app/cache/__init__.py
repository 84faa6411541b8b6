"""File stamps, keys, stored arrays, atomic writes and worker pools."""
