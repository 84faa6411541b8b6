"""What must be settled before the libraries load."""

import atexit
import ctypes
import gc
import math
import os
import shutil
import sys
from contextlib import suppress
from functools import partial, partialmethod
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from treespecies_app import __version__

KERNELS = "kernels"  # in the bundled package: a folder for the build, compiled with it
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # from malloc.h
_OF_ANOTHER_GIS = ("PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH", "GEOTIFF_CSV")


def settle_environment() -> None:
    if _carries_its_own_proj():
        for name in _OF_ANOTHER_GIS:
            os.environ.pop(name, None)
    if getattr(sys, "frozen", False):
        _use_shipped_kernels()
    _spare_memory_work()
    # Idle threads of OpenBLAS would spin for 2^28 cycles, on the cores that our own need.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")


def postpone_collections() -> None:
    """For a run without a window, where the long pause of a rare search for cycles stalls no one.

    Loading the libraries makes most of this many objects, and hardly any of them are garbage.
    """
    gc.set_threshold(1_000_000)


def postpone_numpy_tools() -> None:
    """SciPy takes every name of numpy, and so loads these for a fortieth of a plot's run."""
    import numpy

    def load(package: str, attribute: str) -> object:
        return getattr(import_module(package), attribute)

    for name in ("f2py", "testing"):
        placeholder = ModuleType(f"numpy.{name}")
        vars(placeholder)["__getattr__"] = partial(load, placeholder.__name__)
        vars(numpy).setdefault(name, placeholder)


def drop_scipys_docstrings() -> None:
    """As the bundle does. SciPy rewrites them while it loads, for a thirtieth of a plot's run."""
    if "scipy" not in sys.modules:
        with suppress(ImportError):  # the module is private, and may move
            from scipy._lib._docscrape import FunctionDoc

            FunctionDoc.__init__ = partialmethod(FunctionDoc.__init__, doc="")


def _spare_memory_work() -> None:
    # What the libraries make on loading need not be searched for cycles so often, nor at the exit.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    # glibc would hand each tile's arrays back to the system, which clears them for the next.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 512 * 2**20)
        # In a shared heap, one thread can use what another has freed.
        mallopt(_M_ARENA_MAX, math.ceil((os.cpu_count() or 1) / 4))


def _use_shipped_kernels() -> None:
    """From a copy: the bundle's folder may be read-only, and signing seals it on macOS."""
    from llvmlite.binding import get_host_cpu_features

    shipped = Path(__file__).parents[1] / KERNELS
    build = next((path.name for path in shipped.glob("*")), __version__)
    own = Path(os.environ.setdefault("NUMBA_CACHE_DIR", str(cache_folder() / f"kernels-{build}")))
    os.environ["NUMBA_CACHE_LOCATOR_CLASSES"] = f"{__package__}.kernel_cache.PortableLocator"
    # Kernels are kept by processor, so all that have these instructions count as one.
    if all(map(get_host_cpu_features().get, ("avx2", "bmi2", "fma", "lzcnt", "movbe"))):
        os.environ.update(NUMBA_CPU_NAME="x86-64-v3", NUMBA_CPU_FEATURES="")
    if (shipped / build).is_dir() and not own.exists():
        unfinished = own.with_name(f"{own.name}-{os.getpid()}")
        with suppress(OSError):  # they are compiled instead
            for file in (shipped / build).glob("*/*"):
                (unfinished / file.parent.name).mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, unfinished / file.parent.name / file.name)
            unfinished.rename(own)
        shutil.rmtree(unfinished, ignore_errors=True)


def cache_folder() -> Path:
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home()) / "TreeSpecies" / "cache"
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "TreeSpecies"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "treespecies"


def _carries_its_own_proj() -> bool:
    """True of the bundle and of wheels; a conda install needs its variables."""
    spec = find_spec("rasterio")
    return bool(spec and spec.origin and (Path(spec.origin).parent / "proj_data").is_dir())
