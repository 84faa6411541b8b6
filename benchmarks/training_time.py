"""Times training `auto` with its validation, against another version of the source.

    git worktree add ../released a570c58
    python benchmarks/training_time.py ../released

Both versions learn from the same crowns and features, in turn, each time in a new process. Its
first training includes the imports, as on the command line; the window's later ones do not.
"""

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from treespecies_app.core.inputs import Inputs
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.model import ModelSettings

SOURCE = Path(__file__).resolve().parents[1]
DATA = SOURCE.parent / "shared" / "data"
SITES = {  # coordinate system, images and labels
    "mlbs": ("EPSG:32617", ("hsi", "rgb"), {"crowns": "crowns.geojson"}),
    "lysva": ("EPSG:32640", ("rgb",), {"field": "field.csv"}),
    "chablais": ("EPSG:2154", (), {"field": "field.csv"}),
}


def save_samples(name: str, path: Path) -> None:
    from treespecies_app.project.project import Project

    site, (crs, images, labels) = DATA / name, SITES[name]
    files = {kind: site / file for kind, file in labels.items()}
    inputs = Inputs((site / "lidar",), tuple(site / image for image in images), **files)
    with Project.create(path.with_suffix("")) as project:
        project.configure(inputs, {"crs": crs})
        project.update(until="crowns")
        samples = project.training_set()
        # What is read on demand cannot be pickled, and `auto` asks for none of it.
        pixels = {k: replace(v, fused=None, others=None) for k, v in samples.data.pixels.items()}
        data = replace(samples.data, pixels=pixels)
        path.write_bytes(pickle.dumps(replace(samples, data=data, unlabelled=None)))


def train_twice(path: Path) -> None:
    samples = pickle.loads(path.read_bytes())
    for _ in range(2):
        started, cpu = time.perf_counter(), time.process_time()
        from treespecies_app.models.training import train

        accuracy = train(samples, ModelSettings(), Progress(), None)[1].accuracy
        print(time.perf_counter() - started, time.process_time() - cpu)
    print(accuracy.macro_f1.value)


def measure(source: Path, path: Path) -> list[float]:
    command = [sys.executable, __file__, str(source), "--samples", str(path)]
    said = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(source)})
    return [float(word) for word in said.split()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path, help="the folder that holds its treespecies_app")
    parser.add_argument("--sites", nargs="+", choices=SITES, default=list(SITES))
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--samples", type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.samples:
        return train_twice(args.samples)
    if not (args.other / "treespecies_app").is_dir():
        parser.error(f"{args.other} holds no treespecies_app")
    print("| Site | First | Its CPU | Later | Its CPU | Macro-F1 |")
    for name in args.sites:
        with tempfile.TemporaryDirectory() as work:
            save_samples(name, path := Path(work, "samples.pickle"))
            sources = args.other.resolve(), SOURCE
            rounds = [[measure(each, path) for each in sources] for _ in range(args.rounds)]
        # The median passes over a round that compiles.
        *times, scores = np.median(rounds, axis=0).T
        cells = [f"{other:.2f} to {own:.2f} s ({other / own:.1f} x)" for other, own in times]
        print(f"| {name} | {' | '.join(cells)} | {scores[0]:.3f} to {scores[1]:.3f} |", flush=True)


if __name__ == "__main__":
    main()
