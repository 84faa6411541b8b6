# One folder with the windowed application and the console `treespecies`, for Linux, Windows and
# macOS. scripts/bundle.py also packs it.

import re
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

# The checkout is what is bundled, even if an older copy of it is installed.
ROOT = Path(SPECPATH)
sys.path[:0] = [str(ROOT), str(ROOT / "scripts")]

from bundle_steps import PREPARED, finish, prepare

from treespecies_app import __version__
from treespecies_app.desktop.entry import WINDOWED_NAME

prepare()

# Registries and compiled modules import by name, which the analysis cannot see.
HIDDEN = [
    *collect_submodules("treespecies_app"),
    *collect_submodules("rasterio", lambda name: ".rio" not in name),
    *collect_submodules("attr"),
    *collect_submodules("pyogrio", lambda name: ".tests" not in name),
    *collect_submodules("nanoarrow", lambda name: "ipc" not in name),
    *collect_submodules("vispy.gloo", lambda name: ".tests" not in name),
    "lazrs",
]
UNUSED_MODULES = [
    *("tkinter", "matplotlib", "pandas", "skimage", "IPython", "yaml"),
    *("networkx", "imageio", "tifffile", "tornado"),
    *("pytest", "hypothesis", "mypy", "setuptools", "pkg_resources", "rich", "pygments"),
    *("dask", "distributed", "pyqtgraph.opengl", "pyqtgraph.examples", "PySide6.QtNetwork"),
    *("onnxruntime.transformers", "onnxruntime.quantization", "onnxruntime.tools", "fontTools"),
    *("torch", "sympy", "PIL._avif", "PIL._webp", "PIL._imagingcms", "PIL._imagingtk"),
    *("ssl", "_ssl", "_hashlib", "readline", "pydoc_data", "PySide6.QtTest"),
    *("nanoarrow.ipc", "nanoarrow._ipc_lib", "scipy.signal", "freetype"),
]
UNUSED_FILES = re.compile(
    r"PySide6/(Qt/)?(translations|qml)/"
    r"|/plugins/(egldeviceintegrations|generic|tls|networkinformation|qmltooling)/"
    r"|/(lib)?q(vnc|eglfs|linuxfb|minimal|minimalegl|vkkhrdisplay|pdf|tiff|webp|gtk3)\.\w+$"
    r"|Qt6?(Quick|Qml|Pdf|VirtualKeyboard|EglFS|EglFs|Network|Test)"
    # The system's OpenGL driver needs the system's own, newer C++ runtime.
    r"|^lib(stdc\+\+|gcc_s)\.so"
    r"|^libgbm\.so"
    # The C interface; the Python module has its own copy.
    r"|(libonnxruntime\.so[.\d]*|onnxruntime\.dll)$"
    # Found only through the plugins and modules left out above.
    r"|^lib(gtk|gdk|cairo|pango|atk|atspi|epoxy|harfbuzz|pixman|thai|datrie|fribidi|graphite)"
    r"|^lib(gio-|mount|blkid|selinux|jpeg\.|krb5|gssapi|k5crypto|com_err|keyutils)"
    r"|/icons/peegee/|/gdal_data/(default\.rsc|nitf_|ruian_|vcpkg)"
    r"|/(tests|datasets)/|\.(pyi|pyx|pxd|pxi|tp|h|hpp|c|cpp|a|lib|nbi|nbc)$"
)

analysis = Analysis(
    [str(ROOT / "scripts" / "launcher.py")],
    pathex=[str(ROOT)],
    datas=[
        (str(ROOT / "resources"), "treespecies_app/resources"),
        (str(ROOT / "docs"), "treespecies_app/docs"),
        (str(PREPARED / "LICENCES.txt"), "."),
        *collect_data_files("rasterio"),
        *collect_data_files("pyogrio"),
        *collect_data_files("vispy.util.fonts"),  # the typeface of the PDF
    ],
    hiddenimports=HIDDEN,
    excludes=UNUSED_MODULES,
    optimize=2,  # drops the docstrings
    # numba keeps compiled kernels only for functions whose source file it finds, and nanoarrow
    # reads its version from one.
    module_collection_mode={"treespecies_app": "py", "nanoarrow._static_version": "py"},
)


def needed(entries):
    return [
        entry
        for entry in entries
        if not UNUSED_FILES.search(Path(entry[0]).as_posix())
        and not (entry[2] == "SYMLINK" and UNUSED_FILES.search(Path(entry[1]).as_posix()))
    ]


def version_resource():
    from PyInstaller.utils.win32 import versioninfo as info

    numbers = (*map(int, __version__.split(".")), 0)
    texts = {"ProductName": "TreeSpecies", "FileDescription": "TreeSpecies"}
    texts |= {"ProductVersion": __version__, "FileVersion": __version__}
    table = info.StringTable("040904B0", [info.StringStruct(*item) for item in texts.items()])
    language = info.VarFileInfo([info.VarStruct("Translation", [1033, 1200])])
    fixed = info.FixedFileInfo(filevers=numbers, prodvers=numbers)
    return info.VSVersionInfo(fixed, [info.StringFileInfo([table]), language])


on_windows = {}
if sys.platform == "win32":
    on_windows = {"icon": str(PREPARED / "treespecies.ico"), "version": version_resource()}
modules = PYZ(analysis.pure)
programs = [
    EXE(modules, analysis.scripts, exclude_binaries=True, name=name, console=console, **on_windows)
    for name, console in ((WINDOWED_NAME, False), ("treespecies", True))
]
folder = COLLECT(
    *programs, needed(analysis.binaries), needed(analysis.datas), name="TreeSpecies", upx=False
)
if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="TreeSpecies.app",
        icon=str(PREPARED / "treespecies.icns"),
        version=__version__,
        bundle_identifier="org.treespecies.TreeSpecies",
        info_plist={
            "CFBundleExecutable": WINDOWED_NAME,
            "LSBackgroundOnly": False,
            "NSHighResolutionCapable": True,
        },
    )
else:
    finish(Path(folder.name))
