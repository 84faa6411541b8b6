"""Mean spectra of crowns and of species."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import id_of
from treespecies_app.core.progress import Progress
from treespecies_app.formats.csv_file import write_csv
from treespecies_app.imagery.result import Imagery
from treespecies_app.labels.resolve import Labels

_MOST_CROWNS_PER_SPECIES = 200


@dataclass(frozen=True)
class Spectra:
    """Of the sunlit pixels, with the bands in order of wavelength."""

    bands: Array  # wavelengths in nm where `in_nanometres`, else the file's band numbers
    in_nanometres: bool
    names: tuple[str, ...]
    means: Array  # (names, bands)
    deviations: Array  # between the crowns of a species; between the pixels of a crown


def crown_spectra(
    imagery: Imagery, source: str, rows: Array, normalised: bool, progress: Progress
) -> Spectra:
    """One for each of these crowns that the image sees. `normalised` divides by brightness."""
    seen, means, deviations = _read(imagery, source, rows, normalised, progress)
    names = [f"Crown {id_of(row)}" for row in rows[seen]]
    return _ordered(imagery, source, names, means[seen], deviations[seen])


def species_spectra(
    imagery: Imagery, source: str, labels: Labels, normalised: bool, progress: Progress
) -> Spectra:
    names, means, deviations = [], [], []
    for name in labels.classes:
        rows = labels.rows[(labels.label == name) & labels.in_use]
        rows = rows[:: 1 + len(rows) // _MOST_CROWNS_PER_SPECIES]
        seen, crowns, _ = _read(imagery, source, rows, normalised, progress)
        if seen.any():
            names.append(name)
            means.append(crowns[seen].mean(axis=0))
            deviations.append(crowns[seen].std(axis=0))
    return _ordered(imagery, source, names, np.array(means), np.array(deviations))


def save_spectra(spectra: Spectra, path: Path) -> None:
    """One row per name and band."""
    count = len(spectra.bands)
    write_csv(
        path,
        {
            "name": np.repeat(np.array(spectra.names, object), count),
            "wavelength_nm" if spectra.in_nanometres else "band": np.tile(
                spectra.bands, len(spectra.names)
            ),
            "mean": spectra.means.astype(np.float32).ravel(),
            "deviation": spectra.deviations.astype(np.float32).ravel(),
        },
    )


def _read(
    imagery: Imagery, source: str, rows: Array, normalised: bool, progress: Progress
) -> tuple[Array, Array, Array]:
    pixels = imagery.source_pixels(source, rows, progress)
    values = pixels.values / pixels.brightness[:, None] if normalised else pixels.values
    lit = pixels.sunlit
    return pixels.counts > 0, pixels.mean(values, lit), pixels.deviation(values, lit)


def _ordered(
    imagery: Imagery, source: str, names: list[str], means: Array, deviations: Array
) -> Spectra:
    image = imagery.images[source]
    known = image.wavelengths is not None and bool(np.isfinite(image.wavelengths).all())
    bands = np.array(image.wavelengths) if known else np.array(image.bands) + 1
    order = np.argsort(bands, kind="stable")
    means, deviations = (v.reshape(len(names), len(bands))[:, order] for v in (means, deviations))
    return Spectra(bands[order], known, tuple(names), means, deviations)
