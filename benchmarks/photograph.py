"""Time and peak memory of finding the crowns in an orthophoto of 10 cm, at two sizes.

    python benchmarks/photograph.py IMAGE [--side 1000]

IMAGE is any 8-bit RGB picture of a forest at 10 cm. It is repeated to fill a square of that side.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import rasterio
from survey import run


def write_mosaic(path: Path, picture: np.ndarray, pixels: int) -> None:
    shape = {"width": pixels, "height": pixels, "count": 3, "dtype": "uint8", "tiled": True}
    transform = rasterio.Affine(0.1, 0, 500_000, 0, -0.1, 5_200_000)
    random = np.random.default_rng(0)
    with rasterio.open(path, "w", crs="EPSG:32633", transform=transform, **shape) as file:
        for _, window in file.block_windows():
            rows, columns = (np.arange(*span) for span in window.toranges())
            part = picture.take(rows, 1, mode="wrap").take(columns, 2, mode="wrap")
            # Exact copies would be answered from the windows that the network keeps.
            part ^= random.integers(2, size=part.shape, dtype=np.uint8)
            file.write(part, window=window)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", type=Path)
    parser.add_argument("--side", type=int, default=1000, help="of the larger square, in metres")
    args = parser.parse_args()
    with rasterio.open(args.image) as file:
        picture = file.read([1, 2, 3])
    # The first, tiny run only compiles the kernels.
    for number, side in enumerate((30, round(args.side * 0.7), args.side)):
        with tempfile.TemporaryDirectory() as work:
            write_mosaic(Path(work, "ortho.tif"), picture, 10 * side)
            cost = run("--image", Path(work, "ortho.tif"), "--out", Path(work, "out"))
        if number:
            time = f"{cost.seconds:.0f} s ({cost.cpu:.0f} s of CPU)"
            print(f"{side**2 / 1e6:.2f} km²: {time}, {cost.megabytes:.0f} MB at the peak")


if __name__ == "__main__":
    main()
