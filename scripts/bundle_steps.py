"""What pyinstaller.spec does before and after PyInstaller's own work."""

import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from licences import python_notices, system_notices
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer
from slim import slim

from treespecies_app import __version__
from treespecies_app.desktop.environment import KERNELS

ROOT = Path(__file__).resolve().parent.parent
PREPARED = ROOT / "build" / "prepared"
_REHEARSALS = (
    ["--warm-up", "warm"],
    ["demo", "--out", "demo"],
    ["compare", "demo", "--models", "svm", "wsvm-unlabeled"],
)


def prepare() -> None:
    PREPARED.mkdir(parents=True, exist_ok=True)
    _draw_icon(PREPARED / "treespecies.ico", 256)
    _draw_icon(PREPARED / "treespecies.icns", 512)
    (PREPARED / "LICENCES.txt").write_text(python_notices("treespecies"), "utf-8")


def finish(folder: Path) -> None:
    """Not for the macOS application, which its signature seals."""
    if sys.platform == "linux":
        slim(folder)
    inside = folder / "_internal"
    notices = (inside / "LICENCES.txt").read_text("utf-8")
    (inside / "LICENCES.txt").unlink()
    libraries = [path for path in inside.glob("*.so*") if not path.is_symlink()]
    (folder / "LICENCES.txt").write_text(notices + system_notices(libraries), "utf-8")
    build = f"{__version__}-{secrets.token_hex(4)}"
    _compile_kernels(folder / "treespecies", inside / "treespecies_app" / KERNELS / build)


def _draw_icon(path: Path, size: int) -> None:
    image = QImage(size, size, QImage.Format.Format_ARGB32)
    image.fill(0)
    with QPainter(image) as painter:
        QSvgRenderer(str(ROOT / "resources" / "treespecies.svg")).render(painter)
    if not image.save(str(path)):
        sys.exit(f"Qt cannot write {path}")


def _compile_kernels(program: Path, target: Path) -> None:
    """By running the program on simulated forests, as a user's first runs would."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as work:
        environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(work, "kernels"))}
        for arguments in _REHEARSALS:
            subprocess.run([program, *arguments], cwd=work, env=environment, check=True)
        shutil.copytree(Path(work, "kernels"), target)
