"""Names for parts of a feature table: sets, the paper's groups, columns, and sums of them."""

from fnmatch import fnmatchcase

from treespecies_app.core.errors import Refusal
from treespecies_app.core.table import FeatureTable
from treespecies_app.features import fourier, structure, voxel

ALL = "all"
_POINT_GROUPS = {
    "percentiles": structure.HEIGHTS,
    "return-intensities": structure.INTENSITIES,
    "spacings": structure.SPACINGS,
    "top-surface": voxel.TOP_SURFACE,
    "neighbours": voxel.NEIGHBOURS,
    "surface-fit": voxel.SURFACE_FIT,
}
_WAVE_GROUPS = {
    "fourier-medians": fourier.MEDIANS[1:],
    "fourier-ranges": fourier.RANGES[1:],
    "fourier-zero": (fourier.MEDIANS[0], fourier.RANGES[0]),
}
_GROUPS = _POINT_GROUPS | _WAVE_GROUPS


def computed_sets(features: FeatureTable) -> list[str]:
    """Each set on its own, then all together."""
    sets = list(dict.fromkeys(features.sets))
    return [*sets, ALL] if len(sets) > 1 else sets


def paper_groups(features: FeatureTable) -> list[str]:
    """The rows of the accuracy table in Vaughn 2012, as far as their features are computed."""
    rows = [*_POINT_GROUPS, "structure+voxel", *_WAVE_GROUPS, "fourier", "structure+voxel+fourier"]
    return [row for row in rows if all(_columns(features, part) for part in row.split("+"))]


def features_named(features: FeatureTable, name: str) -> FeatureTable:
    """`name` joins sets, groups, column names or patterns such as `zq*` with plus signs."""
    chosen: set[str] = set()
    for part in map(str.strip, name.split("+")):
        if not (columns := _columns(features, part)):
            sets = ", ".join(computed_sets(features))
            remedy = (
                f"Choose from {sets}, or compute more with Extra feature sets (--extra-features)."
            )
            raise Refusal(part or name, "No computed feature set or column has this name.", remedy)
        chosen.update(columns)
    return features.select([column for column in features.names if column in chosen])


def _columns(features: FeatureTable, part: str) -> list[str]:
    pairs = list(zip(features.names, features.sets, strict=True))
    in_set = [name for name, its_set in pairs if part in (its_set, ALL)]
    in_group = [name for name in features.names if name in _GROUPS.get(part, (part,))]
    return in_set or in_group or [name for name in features.names if fnmatchcase(name, part)]
