"""Finding a coordinate reference system by its name."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

from PySide6.QtCore import QStringListModel
from PySide6.QtWidgets import QCompleter, QLineEdit

from treespecies_app.core.errors import Refusal

if TYPE_CHECKING:
    from treespecies_app.project.project import Project

_MOST_FOUND = 60


def is_crs(setting: str) -> bool:
    return setting == "crs" or setting.endswith("_crs")


def code_of(text: str) -> str:
    """`EPSG:32611` of an entry of the list; all other text stands as it is."""
    code, dash, _ = text.partition(" – ")
    return code if dash and code.startswith("EPSG:") else text


def search_crs(text: str) -> list[str]:
    """Those whose code and name hold all the words; the shortest names first."""
    words = text.casefold().split()
    found = [entry for entry, plain in _all_systems() if all(word in plain for word in words)]
    return sorted(found, key=lambda entry: ("WGS 84" not in entry, len(entry)))[
        :_MOST_FOUND
    ] * bool(words)


def crs_in_use(project: "Project | None") -> list[str]:
    """What the project's other inputs state, or were said to have."""
    if project is None:
        return []
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    from treespecies_app.inputs.describe import describe

    frame, entries = project.state.sources.frame, []
    stated = [value for name, value in project.settings.values().items() if is_crs(name)]
    for path in project.inputs.images:
        with suppress(Refusal):
            stated.append(describe(path, project.settings)["epsg"])
    for text in filter(None, (frame and (frame.export_wkt or frame.wkt), *stated)):
        with suppress(CRSError):
            crs = CRS.from_user_input(text).to_2d()
            entries += [f"EPSG:{code} – {crs.name}"] if (code := crs.to_epsg()) else []
    return list(dict.fromkeys(entries))


class CrsCompleter(QCompleter):
    def __init__(self, field: QLineEdit, usual: Callable[[], Sequence[str]]) -> None:
        """Those of `usual` end the list, whatever is typed."""
        super().__init__(field)
        self._usual = usual
        self.found = QStringListModel(self)
        self.setModel(self.found)
        self.setCompletionMode(QCompleter.CompletionMode.UnfilteredPopupCompletion)
        self.setMaxVisibleItems(12)
        field.setCompleter(self)
        field.textEdited.connect(self._search)

    def _search(self, text: str) -> None:
        """A code needs no search, and Enter must not swap it for a longer one."""
        entries = () if ":" in text else (*search_crs(text), *self._usual())
        self.found.setStringList(list(dict.fromkeys(entries)))
        popup = self.popup()
        assert popup is not None
        popup.setMinimumWidth(popup.sizeHintForColumn(0) + 24)
        if self.found.rowCount():
            self.complete()
        else:
            popup.hide()


@cache
def _all_systems() -> list[tuple[str, str]]:
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    systems = query_crs_info("EPSG", [PJType.PROJECTED_CRS, PJType.GEOGRAPHIC_2D_CRS])
    entries = [f"EPSG:{system.code} – {system.name}" for system in systems]
    return [(entry, entry.casefold()) for entry in entries]
