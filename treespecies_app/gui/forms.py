"""Forms made from the declarations of the settings."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

from PySide6.QtWidgets import QFormLayout, QWidget

from treespecies_app.core.settings import GROUPS
from treespecies_app.core.settings.declare import Declaration
from treespecies_app.gui.crs_search import CrsCompleter, code_of, crs_in_use, is_crs
from treespecies_app.gui.editors import Editor, TextEditor, editor_for
from treespecies_app.gui.session import Session
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import Fold, column, holder, label, tooltip

_TITLE_WIDTH = 128


class SettingsForm(QWidget):
    """The settings of a group, stored as they are changed. Advanced ones are folded away.

    `only` and `without` choose among them by name; `editors` replaces the usual field of some.
    """

    def __init__(
        self,
        session: Session,
        group: str,
        only: Collection[str] | None = None,
        without: Collection[str] = (),
        editors: Mapping[str, Editor] | None = None,
    ) -> None:
        super().__init__()
        self._session = session
        self.editors: dict[str, Editor] = {}
        plain, advanced = form_layout(), form_layout()
        for name, declared in GROUPS[group].items():
            if name not in without and (only is None or name in only):
                editor = (editors or {}).get(name) or editor_for(declared)
                if is_crs(name) and isinstance(editor, TextEditor):
                    CrsCompleter(
                        editor.field, lambda: crs_in_use(session.project)
                    ).activated.connect(lambda entry, own=editor: own.edited.emit(code_of(entry)))
                editor.edited.connect(partial(self._store, name))
                self.editors[name] = editor
                add_setting(advanced if declared.advanced else plain, declared, editor)
        layout = column(plain)
        self.advanced = Fold("Advanced", holder(advanced))
        layout.addWidget(self.advanced)
        self.advanced.setVisible(advanced.rowCount() > 0)
        self.setLayout(layout)
        self._watch = Watch(
            self, session, self._refresh, "settings", "crowns", "labels", "model", "jobs"
        )

    def _store(self, name: str, value: Any) -> None:
        self._session.configure({name: value})
        self._watch.request()  # a refused value goes back to the stored one

    def _refresh(self) -> None:
        self.setEnabled(self._session.editable)
        if project := self._session.project:
            values = project.settings.values()
            for name, editor in self.editors.items():
                editor.show_value(values[name])


def form_layout() -> QFormLayout:
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return layout


def add_setting(layout: QFormLayout, declared: Declaration, editor: Editor) -> None:
    editor.setToolTip(tooltip(declared.help))
    editor.setAccessibleName(declared.title)
    if editor.wide:
        layout.addRow(editor)
        return
    title = label(declared.title)
    title.setFixedWidth(_TITLE_WIDTH)
    title.setToolTip(editor.toolTip())
    layout.addRow(title, editor)
