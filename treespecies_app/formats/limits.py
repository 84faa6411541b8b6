"""Sizes past which an input is refused before it is read. All lie well above real use."""

MAX_TABLE_BYTES = 1_000_000_000
MAX_TABLE_ROWS = 10_000_000
MAX_TABLE_COLUMNS = 5_000
MAX_TABLE_CELLS = 100_000_000
MAX_LAYER_FEATURES = 5_000_000
MAX_TRAJECTORY_BYTES = 8_000_000_000
MAX_FILE_EXTENT_M = 1_000_000
MAX_ELEVATION_M = 100_000
MAX_LAZ_CHUNK_BYTES = 1_000_000_000
MAX_CLAIMED_PER_HELD_POINT = 100  # up to here, a file counts as cut short
# The most regular clouds compress to about a twentieth of a byte per point.
MAX_POINTS_PER_LAZ_BYTE = 1_000
MAX_RASTER_CELLS = 2_000_000_000_000
MAX_SHAPEFILE_BYTES = 2_000_000_000  # per part, with room below the 2 GiB that readers allow
MAX_CROWN_WIDTH_M = 500


MAX_UNPACKED_RATIO = 200  # of a zip archive's own size
