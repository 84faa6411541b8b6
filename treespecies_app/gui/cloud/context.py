"""The one OpenGL context, which belongs to no window.

Drawing off screen keeps OpenGL out of the main window: it works without it, its other widgets
are not composited through a software driver, and a 3D pane can sit in a dock that floats.
"""

import ctypes
import sys
from functools import cache

from PySide6.QtCore import QCoreApplication
from PySide6.QtGui import QOffscreenSurface, QOpenGLContext


class NoOpenGL(Exception):
    """The 3D view cannot be drawn on this display; the message says why."""


class Context:
    def __init__(self) -> None:
        self._context = QOpenGLContext(QCoreApplication.instance())
        if not self._context.create():
            raise NoOpenGL("This display offers no OpenGL.")
        found = self._context.format()
        if self._context.isOpenGLES() or (found.majorVersion(), found.minorVersion()) < (2, 1):
            raise NoOpenGL("This display does not offer desktop OpenGL 2.1 or later.")
        self._surface = QOffscreenSurface(None, self._context)
        self._surface.setFormat(found)
        self._surface.create()
        try:
            _share_software_library()
            # Importing gloo loads the system's OpenGL library, which may be missing.
            from vispy.gloo.context import FakeCanvas
        except (ImportError, OSError, RuntimeError) as error:
            raise NoOpenGL(f"The OpenGL library could not be loaded ({error}).") from error
        self._canvas = FakeCanvas()

    def activate(self) -> None:
        if not self._context.makeCurrent(self._surface):
            raise NoOpenGL("The graphics driver refused to draw.")


def _share_software_library() -> None:
    """On Windows, Qt draws with a library of its own in a safe start or for want of a driver.

    vispy must then call that one, and its VISPY_GL_LIB would find only OpenGL 1.1 there.
    """
    if sys.platform == "win32" and ctypes.windll.kernel32.GetModuleHandleW("opengl32sw"):
        vars(ctypes.windll)["opengl32"] = ctypes.windll.opengl32sw


@cache
def shared_context() -> Context:
    return Context()
