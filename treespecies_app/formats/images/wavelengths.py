"""Wavelengths, from wherever a file keeps them."""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from treespecies_app.core.bands import wavelength_of_name
from treespecies_app.core.errors import Refusal
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats.tables import read_table

_IN_DESCRIPTION = re.compile(r"(\d+(?:\.\d+)?)\s*(?:nm|nanomet|[uµμ]m|micromet)", re.IGNORECASE)


def in_nanometres(values: Iterable[Any], count: int) -> tuple[float, ...] | None:
    """`count` wavelengths, or None. Their size settles the unit: stated units are often stale."""
    try:
        numbers = [float(value) for value in values]
    except (TypeError, ValueError):
        return None
    if len(numbers) != count or not all(0 < number < math.inf for number in numbers):
        return None
    if max(numbers) < 100:
        numbers = [number * 1000 for number in numbers]
    # Some programs write the band numbers when they know no wavelengths.
    if numbers in (list(range(1, count + 1)), list(range(1000, 1000 * count + 1, 1000))):
        return None
    return tuple(round(number, 4) for number in numbers)


def envi_list(text: str | None) -> list[str]:
    return [word.strip() for word in text.strip("{} \n").split(",") if word.strip()] if text else []


def stated_wavelengths(dataset: Any) -> tuple[float, ...] | None:
    """The wavelengths of an open rasterio dataset, the most exact source first."""
    bands = dataset.indexes
    described = (_IN_DESCRIPTION.search(text or "") for text in dataset.descriptions)
    places = (
        envi_list(lower_keys(dataset.tags(ns="ENVI")).get("wavelength")),
        (lower_keys(dataset.tags(band)).get("wavelength") for band in bands),
        envi_list(lower_keys(dataset.tags()).get("wavelength")),
        (dataset.tags(band, ns="IMAGERY").get("CENTRAL_WAVELENGTH_UM") for band in bands),
        (match and match[1] for match in described),
    )
    return next(filter(None, (in_nanometres(place, dataset.count) for place in places)), None)


def named_colours(*name_lists: Sequence[str | None]) -> tuple[float, ...] | None:
    """Usual wavelengths for bands called Red, NIR and so on; the first name given counts."""
    colours = tuple(
        next(filter(None, (wavelength_of_name(name or "") for name in names)), math.nan)
        for names in zip(*name_lists, strict=True)
    )
    return None if all(map(math.isnan, colours)) else colours


def read_wavelengths(path: Path) -> tuple[float, ...]:
    """A table with the columns `band` and `wavelength_nm`."""
    table = read_table(path, ReadingSettings())
    names = {name.lower(): name for name in table.names}
    column = next((name for key, name in names.items() if key.startswith(("wave", "nm"))), None)
    values = table.numbers(column) if column else np.empty(0)
    if column and "band" in names and table.is_numeric(names["band"]):
        values = values[np.argsort(table.numbers(names["band"]), kind="stable")]
    wavelengths = in_nanometres(values, len(values)) if len(values) else None
    if wavelengths is None:
        raise Refusal(
            path,
            "The table does not give a wavelength for every band.",
            "Give it the columns band and wavelength_nm, with one row per band.",
        )
    return wavelengths


def lower_keys(tags: dict[str, str]) -> dict[str, str]:
    return {key.lower().replace(" ", "_"): value for key, value in tags.items()}
