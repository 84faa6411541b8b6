import subprocess
import sys

from PySide6.QtGui import QFont
from PySide6.QtWidgets import QWidget

from treespecies_app.gui.dialogs import Dialog
from treespecies_app.gui.safe_start import SafeStart, starts_safely

START = """
import os, sys
from PySide6.QtCore import QSettings
from PySide6.QtGui import QGuiApplication
from treespecies_app.gui.preferences import own_folder
from treespecies_app.gui.safe_start import SafeStart

QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, sys.argv[1])
QGuiApplication.setDesktopSettingsAware(True)  # a sitecustomize for Wine switches it off
for left in own_folder().glob("starting"):  # as if this process had the crashed one's number
    left.write_bytes(b"%d\\n" % os.getpid() + left.read_bytes().partition(b"\\n")[2])
start = SafeStart(asked=False)
print(start.after_crash, QGuiApplication.desktopSettingsAware(), flush=True)
assert not SafeStart(asked=False).after_crash, "a window that is starting has not crashed"
if sys.argv[2] == "succeeds":
    start.succeeded()
os._exit(0)
"""


def test_the_start_after_one_that_crashed_is_safe(tmp_path):
    def start(outcome):
        command = [sys.executable, "-c", START, tmp_path, outcome]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()

    assert start("crashes") == ["False", "True"]
    assert start("succeeds") == ["True", "False"]
    assert start("succeeds") == ["False", "True"]


def test_the_offer_is_legible_and_kept_only_when_accepted(show):
    start, window = SafeStart(asked=False), show(QWidget())
    start.succeeded()
    start.after_crash = True
    for answer, kept in ((Dialog.reject, False), (Dialog.accept, True)):
        start.offer(window)
        dialog = window.findChildren(Dialog)[-1]
        # Qt 6.8 sizes a button by this font, whichever it draws with.
        assert dialog.accept_button.font().weight() == QFont.Weight.DemiBold
        answer(dialog)
        assert starts_safely() is kept
