"""Settings for images and their features."""

import json
import math
from dataclasses import dataclass

from treespecies_app.core.bands import parse_band_names
from treespecies_app.core.settings.declare import Declaration, setting

DIRECTIONS = (0, 45, 90, 135)
_LONGEST_SHIFT = 100.0
_LONGEST_TEXTURE_STEP = 50

# Options of the papers' experiments. They are not stored with a project.
CURVE_TREES = Declaration(
    20, "Trees per species", "The most training trees of each species.", int, bounds=(1, 200)
)
CURVE_REPEATS = Declaration(
    30, "Draws", "How often each number of trees is drawn.", int, bounds=(1, 1000)
)
HALF_SPLITS = Declaration(
    40, "Splits", "How often the trees are split in half.", int, bounds=(1, 1000)
)


def parse_shifts(text: str) -> dict[str, tuple[float, float]]:
    """`1.5,-2` or `hsi=1.5,-2; rgb=0,1` by image name; the empty name stands for every image."""
    shifts = {}
    for entry in filter(str.strip, text.split(";") if text not in ("none", "auto") else ()):
        image, _, numbers = entry.rpartition("=")
        try:
            east, north = map(float, numbers.split(","))
        except ValueError:
            raise ValueError(f"{entry.strip()!r} is not a shift to the east and north.") from None
        if not math.hypot(east, north) <= _LONGEST_SHIFT:
            raise ValueError(f"A shift is at most {_LONGEST_SHIFT:g} m.")
        shifts[image.strip()] = east, north
    return shifts


def parse_distances(text: str) -> list[int]:
    return _chosen_numbers(
        text, range(1, _LONGEST_TEXTURE_STEP + 1), f"1 to {_LONGEST_TEXTURE_STEP}"
    )


def parse_directions(text: str) -> list[int]:
    return _chosen_numbers(text, DIRECTIONS, "0, 45, 90 and 135")


def _chosen_numbers(text: str, allowed: range | tuple[int, ...], in_words: str) -> list[int]:
    words = [word.strip() for word in text.split(",")]
    if not all(word.isdecimal() and int(word) in allowed for word in words):
        raise ValueError(f"{text!r} is not a list of numbers from {in_words}.")
    return sorted({int(word) for word in words})


@dataclass(frozen=True)
class ImagerySettings:
    band_names: str | None = setting(
        None,
        "Band names",
        "The bands of an image without wavelengths, in order, such as nir,red,green. For one "
        "image among several, put its file or folder name first: ortho.tif=nir,red,green.",
        str,
        check=parse_band_names,
    )
    image_shift: str = setting(
        "none",
        "Image shift",
        "Move the images onto the canopy: none, auto (by the estimate, where it is sure), metres "
        "east and north such as 1.5,-2, or per image such as hsi=1.5,-2;rgb=0,1. With "
        "none, a photograph in which crowns are found still moves where its shift is sure.",
        check=parse_shifts,
    )
    tidy_images: bool = setting(
        True,
        "Tidy images",
        "Take white or black margins and fill values as no data, and files that are the bands or "
        "the tiles of one image as that image.",
        advanced=True,
        added=True,
        format_1=False,
    )
    model_images: str | None = setting(
        None,
        "Images of a saved model",
        "The bands and brightness of the images that a saved model was trained on, as JSON.",
        str,
        check=json.loads,
        added=True,
        internal=True,
    )
    texture_distances: str = setting(
        "1",
        "Texture distances",
        "How many pixels apart the pairs of the co-occurrence matrix lie, such as 1,2,4.",
        check=parse_distances,
        advanced=True,
    )
    texture_directions: str = setting(
        "135",
        "Texture directions",
        "The directions of those pairs in degrees, any of 0,45,90,135.",
        check=parse_directions,
        advanced=True,
    )
