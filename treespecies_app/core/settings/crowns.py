"""Settings for terrain, canopy height model, tops and crowns."""

from dataclasses import dataclass

from treespecies_app.core.settings.declare import setting

MAX_WINDOW = 20.0
MAX_SMOOTHING = 3.0
OF_THE_RULES = (
    "top_window",
    "smoothing",
    "tops_on",
    "crown_edge",
    "crown_spread",
    "min_crown_area",
)


def window_rows(text: str) -> list[tuple[float, float]]:
    """The (tree height, window diameter) pairs of a table such as '2:1.5, 30:4', lowest first."""
    rows = []
    for pair in text.replace(";", ",").split(","):
        try:
            height, diameter = map(float, pair.split(":"))
        except ValueError:
            raise ValueError(f"'{pair.strip()}' is not a pair of height:diameter.") from None
        if not (0 <= height <= 150 and 0 < diameter <= MAX_WINDOW):
            raise ValueError(
                f"'{pair.strip()}' is out of range: heights are 0 to 150 m, "
                f"and diameters above 0 and at most {MAX_WINDOW:g} m."
            )
        rows.append((height, diameter))
    if len(dict(rows)) < len(rows):
        raise ValueError("A height is listed twice.")
    return sorted(rows)


def window_text(rows: list[tuple[float, float]]) -> str:
    return ", ".join(f"{height:g}:{diameter:.3g}" for height, diameter in rows)


@dataclass(frozen=True)
class CrownSettings:
    more_trees: float = setting(
        0.0,
        "Fewer or more trees",
        "Below 0, only the surer trees are mapped; above 0, also the doubtful ones.",
        bounds=(-1, 1),
        added=True,
    )
    segmenter: str = setting(
        "auto",
        "Crown method",
        "How crowns are found. Automatic is the crown network, unless a setting of the rules is "
        "stated. Field trees on an image without heights get circles.",
        registry="segmenters",
        advanced=True,
        format_1="rules",
    )
    tree_id: str | None = setting(
        None,
        "Tree id attribute",
        "For a cloud that is already segmented: the attribute, such as treeID, whose values are "
        "taken as the crowns.",
        str,
        advanced=True,
        added=True,
    )
    adaptation: str = setting(
        "", "Adaptation", "What the example crowns taught, as JSON.", added=True, internal=True
    )
    min_tree_height: float = setting(
        2.0, "Lowest tree", "Lower vegetation is not mapped.", unit="m", bounds=(0.5, 50)
    )
    top_window: str | None = setting(
        None,
        "Window for tops",
        "A top is the highest place in a circle that grows with the tree. Give pairs of tree "
        "height:circle diameter in metres, such as '2:1.5, 30:4'. Wider circles give fewer trees.",
        str,
        check=window_rows,
        advanced=True,
    )
    smoothing: float | None = setting(
        None,
        "Smoothing",
        "Standard deviation of the Gaussian filter on the canopy. More gives fewer trees.",
        float,
        unit="m",
        bounds=(0, MAX_SMOOTHING),
        advanced=True,
    )
    outline: str = setting(
        "grown",
        "Crown outline",
        "The outline of each crown as grown, or its convex hull. Hulls overlap.",
        choices=("hull", "grown"),
        advanced=True,
        format_1="hull",
    )
    tops_on: str = setting(
        "auto",
        "Find tops on",
        "Heights above ground, or the canopy's surface above the sea. On steep ground, heights "
        "move the tops downhill.",
        choices=("auto", "heights", "surface"),
        advanced=True,
    )
    crown_edge: float = setting(
        0.55,
        "Crown edge",
        "A crown ends where the canopy falls below this share of the tree's height.",
        bounds=(0, 0.95),
        advanced=True,
    )
    crown_spread: float | None = setting(
        None,
        "Crown spread",
        "A crown's usual radius is 1.5 m plus this times the tree's height; only a flat top grows "
        "farther. When not stated, each crown's radius is read from the canopy around its top.",
        float,
        format_1=0.08,
        bounds=(0, 2),
        advanced=True,
    )
    max_crown_radius: float | None = setting(
        None,
        "Largest crown radius",
        "No crown grows farther from its top. When not stated: 16 m, and 10 m for the rules.",
        float,
        format_1=10.0,
        unit="m",
        bounds=(1, 30),
        advanced=True,
    )
    min_crown_area: float | None = setting(
        None,
        "Smallest crown",
        "A top with a smaller crown is taken for a branch, and its neighbours grow over it. When "
        "not stated, it follows the tree's height, up to 2 m².",
        float,
        format_1=2.0,
        unit="m²",
        bounds=(0, 100),
        advanced=True,
    )
    cell_size: float | None = setting(
        None,
        "Cell size",
        "Of the canopy and terrain rasters. Chosen from the point density when not stated.",
        float,
        unit="m",
        bounds=(0.2, 5),
        advanced=True,
    )
    ground: str = setting(
        "auto",
        "Ground",
        "Use the file's ground class, classify the ground anew, or take the cloud as normalised "
        "(its heights are already above ground).",
        choices=("auto", "file", "classify", "normalised"),
        advanced=True,
    )
