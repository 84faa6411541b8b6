"""Units that a file does not state: say what is assumed, and ask where the points disagree."""

import numpy as np

from treespecies_app.core.errors import Question, Refusal
from treespecies_app.formats.crs import unit_name
from treespecies_app.formats.las import records
from treespecies_app.formats.lidar_inspection import METRES_PER_DEGREE, Inspection, batches_of

_TALLEST_CANOPY_M = 85
_SQUARE_M, _SAMPLE_POINTS = 8.0, 50_000


def check_assumed_units(found: Inspection) -> list[str]:
    reference, warnings = found.reference, []
    if reference.crs is None:
        if reference.xy_unit is None and _looks_like_degrees(found):
            cause = "It states no CRS, and its coordinates look like degrees."
            raise Question(found.path, cause, "State its CRS.", "crs")
        verb = "is" if reference.xy_unit else "is taken to be"
        warnings.append(
            f"No CRS is stated. The unit of x and y {verb} the {unit_name(found.xy_unit or 1)}, "
            "and exports will have no CRS. State the CRS (--crs) to be sure of all lengths."
        )
    if reference.z_unit is None and found.z_unit != 1:
        warnings.append(
            f"No unit of heights is stated. It is taken to be the {unit_name(found.z_unit)}, as "
            "for x and y. If that is wrong, set the LiDAR height unit (--z-unit)."
        )
    if reference.z_unit is None and (top := _canopy_height(found)) > _TALLEST_CANOPY_M:
        cause = f"It states no unit of heights, and its canopy would be {top:.0f} m tall."
        setting = "z_unit" if reference.crs or reference.xy_unit else "xy_unit"
        if setting == "xy_unit" or reference.crs:
            raise Question(found.path, cause, "State the unit.", setting, ("m", "ft", "us-ft"))
        # The unit of x and y may be the answer to that very question, so it is not asked again.
        warnings.append(f"{cause} If that is wrong, set the LiDAR height unit (--z-unit).")
    return warnings


def _looks_like_degrees(found: Inspection) -> bool:
    box = found.box
    in_range = max(abs(box.west), abs(box.east)) <= 360 and max(-box.south, box.north) <= 90
    return in_range and 0 < max(box.width, box.height) < 0.5 and found.header.scales[0] < 1e-4


def _canopy_height(found: Inspection) -> float:
    """The height that a quarter of the small squares in the start of the file exceed."""
    try:
        sample = next(batches_of(found, _SAMPLE_POINTS))
    except Refusal:  # damage is reported when the points are read
        return 0.0
    x, y, z = records.coordinates_of(sample[records.usable(sample)], found.header)
    side = _SQUARE_M / (found.xy_unit or METRES_PER_DEGREE)
    square = np.floor(x / side) * 1e7 + np.floor(y / side)
    order = np.lexsort((z, square))
    _, first, count = np.unique(square[order], return_index=True, return_counts=True)
    first, count = first[count >= 20], count[count >= 20]
    if len(first) < 8:
        return 0.0
    # A tenth is left off at each end, where birds and echoes from below the ground are.
    spans = z[order][first + count * 9 // 10] - z[order][first + count // 10]
    return float(np.quantile(spans, 0.75)) * found.z_unit
