"""The licence notices of all that the bundle carries."""

import re
import shutil
import subprocess
import sys
import sysconfig
from importlib.metadata import Distribution, distribution
from pathlib import Path

from packaging.requirements import Requirement

_NOTICE = re.compile(r"(^|/)(licen[sc]es?|copying|notice)", re.IGNORECASE)
_INTRODUCTION = """TreeSpecies is built on the software below, each under its own licence.

Qt and PySide6 are used under the GNU LGPL version 3, and GEOS under the GNU LGPL version 2.1. They
are separate shared libraries in this folder, which you may replace. Their sources are at
https://download.qt.io and https://libgeos.org, and the licences at https://www.gnu.org/licenses.

The crown network holds weights of DINOv2 by Meta Platforms, shortened and rounded. They are used
under the Apache License 2.0, which stands among the notices below.
"""


def python_notices(package: str) -> str:
    """Of Python, and of everything that `package` requires."""
    own = [Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix)]
    texts = [folder / name for folder in own for name in ("LICENSE.txt", "LICENSE_PYTHON.txt")]
    if not any(text.is_file() for text in texts):
        sys.exit(f"Python's licence is neither in {own[0]} nor in {own[1]}.")
    sections = [_section("Python", texts)]
    for name, found in sorted(_required_by(distribution(package)).items()):
        files = [
            Path(file.locate()) for file in found.files or () if _NOTICE.search(file.as_posix())
        ]
        stated = found.metadata.get("License-Expression") or found.metadata.get("License") or ""
        sections.append(_section(f"{name} {found.version}", files, stated))
    return _INTRODUCTION + "".join(sections)


def system_notices(libraries: list[Path]) -> str:
    """Of the Debian packages that these libraries were copied from."""
    if not libraries or not shutil.which("dpkg"):
        return ""
    patterns = [f"*/{library.name}" for library in libraries]
    owners = subprocess.run(["dpkg", "-S", *patterns], capture_output=True, text=True).stdout
    packages = sorted({line.split(":")[0] for line in owners.splitlines()})
    sections = [_section(name, [Path("/usr/share/doc", name, "copyright")]) for name in packages]
    common = sorted(Path("/usr/share/common-licenses").glob("*-[0-9]*"))
    return "".join([*sections, _section("Licences that the notices refer to", common)])


def _required_by(root: Distribution) -> dict[str, Distribution]:
    found: dict[str, Distribution] = {}
    waiting: list[tuple[Distribution, set[str]]] = [(root, set())]
    while waiting:
        package, extras = waiting.pop()
        for needed in map(Requirement, package.requires or ()):
            marker, name = needed.marker, needed.name.lower().replace("_", "-")
            applies = not marker or any(marker.evaluate({"extra": e}) for e in {"", *extras})
            if applies and name not in found:
                found[name] = distribution(name)
                waiting.append((found[name], needed.extras))
    return found


def _section(title: str, files: list[Path], stated: str = "") -> str:
    texts = [file.read_text("utf-8", "replace") for file in files if file.is_file()]
    return "\n\n".join([f"\n\n{'=' * 79}\n{title}\n{'=' * 79}", *(texts or [stated])])
