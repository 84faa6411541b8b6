"""Tries the built bundle as a new user would: elsewhere, read-only, with no Python and no home.

On Linux, run it under Xvfb with a screen of 1366 x 768, as scripts/bundle does.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyogrio
from bundle import DIST, FOLDER, ROOT
from PySide6.QtGui import QGuiApplication, QImage

from treespecies_app.desktop.entry import WINDOWED_NAME

CHABLAIS = ROOT.parent / "shared" / "data" / "chablais"
MOST_MEGABYTES = 650
CLOUD_PANE = np.s_[300:430, 830:1030]  # rows and columns of the screen, in the first layout
WINDOW_SECONDS = 120


def check(passed: object, what: str) -> None:
    print(f"{'ok' if passed else 'FAILED'}: {what}", flush=True)
    if not passed:
        sys.exit(1)


def files_in(folder: Path) -> dict[Path, int]:
    return {
        p: p.stat().st_mtime_ns for p in folder.rglob("*") if p.is_file() and not p.is_symlink()
    }


def bare_environment(work: Path) -> dict[str, str]:
    """An empty home and PATH, and the variables of some other GIS."""
    for name in ("home", "bin", "other gis"):
        (work / name).mkdir()
    (work / "other gis" / "proj.db").write_text("of another version")
    kept = ("DISPLAY", "XAUTHORITY", "SYSTEMROOT", "TEMP")
    return {
        **{name: os.environ[name] for name in kept if name in os.environ},
        **dict.fromkeys(("HOME", "USERPROFILE", "LOCALAPPDATA"), str(work / "home")),
        **dict.fromkeys(("PROJ_LIB", "PROJ_DATA", "GDAL_DATA"), str(work / "other gis")),
        "PATH": str(work / "bin"),
    }


def check_commands(program: Path, work: Path, environment: dict[str, str]) -> None:
    def run(*arguments: object) -> None:
        subprocess.run([str(program), *map(str, arguments)], cwd=work, env=environment, check=True)

    run("demo", "--out", "demo")
    report = json.loads((work / "demo" / "export" / "report.json").read_text("utf-8"))
    check(report["overall_accuracy"] > 0.5, "the demo runs without a window")
    check((work / "demo" / "export" / "report.pdf").stat().st_size, "it writes the PDF")
    if not CHABLAIS.is_dir():
        print(f"skipped: {CHABLAIS} is absent")
        return
    run("run", "--lidar", CHABLAIS / "lidar", "--field", CHABLAIS / "field.csv", "--out", "real")
    layer = pyogrio.read_info(work / "real" / "export" / "crowns.shp")
    check(layer["crs"] == "EPSG:2154" and layer["features"] > 100, "Chablais becomes a shapefile")
    shipped, used = (len(list(folder.rglob("*.nbc"))) for folder in (program.parent, work / "home"))
    if sys.platform != "darwin":
        check(0 < used <= shipped + 3, f"it carries {shipped} of the {used} kernels that it used")


def check_window(program: Path, work: Path, environment: dict[str, str]) -> None:
    application = QGuiApplication([])
    project, coloured = work / "demo" / "project.treespecies", 0.0
    with subprocess.Popen([program, project], cwd=work, env=environment) as window:
        deadline = time.monotonic() + WINDOW_SECONDS
        while coloured < 0.2 and window.poll() is None and time.monotonic() < deadline:
            time.sleep(3)
            picture = application.primaryScreen().grabWindow(0).toImage()
            picture = picture.convertToFormat(QImage.Format.Format_RGBA8888)
            pixels = np.array(picture.constBits()).reshape(picture.height(), -1, 4)[..., :3]
            coloured = (np.ptp(pixels[CLOUD_PANE], axis=2) > 40).mean()
        window.terminate()
    picture.save(str(DIST / "window.png"))
    check(coloured >= 0.2, f"points cover {coloured:.0%} of the 3D view; see dist/window.png")


def main() -> None:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        work = Path(scratch) / "Forêt de test"
        folder = shutil.copytree(FOLDER, work / FOLDER.name, symlinks=True)
        before = files_in(folder)
        megabytes = sum(path.stat().st_size for path in before) / 1e6
        check(megabytes < MOST_MEGABYTES, f"the bundle unpacks to {megabytes:.0f} MB")
        resources = {path.name for path in files_in(ROOT / "resources")}
        missing = sorted(resources - {path.name for path in before})
        lacks = f", but for {', '.join(missing)}" if missing else ""
        check(not missing, f"it holds the crown networks, templates and icons{lacks}")
        for path in [folder, *folder.rglob("*")]:
            path.chmod(path.stat().st_mode & ~0o222)
        programs = folder / "Contents" / "MacOS" if sys.platform == "darwin" else folder
        environment = bare_environment(work)
        check_commands(programs / "treespecies", work, environment)
        if sys.platform == "linux":
            check(list(folder.rglob("libxcb-cursor*")), "it carries the xcb libraries")
            check_window(programs / WINDOWED_NAME, work, environment)
        # The administrator may write anywhere, so look as well.
        check(files_in(folder) == before, "nothing was written into the bundle")


if __name__ == "__main__":
    main()
