"""The gallery: pages of crowns, to label many at once."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from treespecies_app.analyses.listing import Query
from treespecies_app.analyses.similar import has_features
from treespecies_app.core.arrays import Array
from treespecies_app.core.progress import Progress
from treespecies_app.gui.editors import Choice
from treespecies_app.gui.labelling.cards import Card
from treespecies_app.gui.labelling.filter_bar import FilterBar
from treespecies_app.gui.labelling.gallery_page import (
    GalleryPage,
    add_points,
    caption_cards,
    find,
    read_page,
)
from treespecies_app.gui.labelling.grid import CardGrid
from treespecies_app.gui.labelling.keys import Labelling, Page
from treespecies_app.gui.map.controls import action, bar
from treespecies_app.gui.preferences import recall
from treespecies_app.gui.session import Session
from treespecies_app.gui.tables import counted
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import button, column, em, label, row
from treespecies_app.labels.resolve import pick

# The order of a `Query`, whether it descends, and its title.
ORDERS = {
    ("group", False): "Similar crowns together",
    ("species", False): "By species, surest first",
    ("confidence", False): "Least sure first",
    ("suspicion", True): "Most suspicious first",
    ("height", True): "Tallest first",
    ("height", False): "Lowest first",
    ("likeness", False): "Most like the example",
}
_WIDE = 52  # em
_STRIKE = "Right-click the odd ones out, then press"


class Gallery(QWidget):
    _drawn = Signal(int)

    def __init__(self, session: Session, labelling: Labelling) -> None:
        super().__init__()
        self._session, self._labelling = session, labelling
        self.page: GalleryPage | None = None
        self._examples: tuple[int, ...] = ()
        self._reading = self._order_chosen = False
        self.grid, self.filters = CardGrid(session), FilterBar(session, "unlabelled")
        self.order = Choice(list(enumerate(ORDERS.values())))
        self._lay_out()
        self._watch = Watch(self, session, self._find, "crowns", "queue")
        self._fit = Watch(self, session, self._fill_the_room)
        Watch(self, session, self._caption, "labels", "selection", "preview", "model")
        Watch(self, session, self._follow_undo, "labels")
        self.filters.changed.connect(self._watch.request)
        self.order.activated.connect(lambda: self.sort_by(*list(ORDERS)[self.order.currentIndex()]))
        for choice in (self.filters.which, self.filters.species):
            choice.activated.connect(lambda: self.grid.setFocus())
        self.grid.resized.connect(self._fit.request)
        self.grid.turned.connect(self.turn)
        self.grid.struck.connect(self._strike)
        self._drawn.connect(self.grid.update_card)
        labelling.page_done.connect(self._next_page)
        labelling.selection_done.connect(self._deselect)
        session.project_opened.connect(self._forget)

    @property
    def busy(self) -> bool:
        return self._watch.pending or self._fit.pending

    def waiting(self) -> Page:
        """What a species key or Enter acts on while nothing is selected."""
        project, page = self._session.project, self.page
        if not (project and page and page.found.state.crowns is project.crowns) or self._reading:
            return Page(np.empty(0, np.int64), None)
        rows = np.array([card.row for card in page.cards if not card.struck], np.int64)
        return Page(rows[project.labels.positions_of(rows) < 0], page.found.predictions)

    def sort_by(self, order: str, descending: bool = False) -> None:
        self._order_chosen = True
        self.order.setCurrentIndex(list(ORDERS).index((order, descending)))
        project, selection = self._session.project, self._session.selection
        if order == "likeness" and project and len(selection):
            self._examples = tuple(project.crowns.keys[selection].tolist())
        if order == "suspicion" and self.filters.query().which == "unlabelled":
            self.filters.which.choose("labelled")
        self._watch.request()
        self.grid.setFocus()

    def show_query(self, query: Query) -> None:
        self.filters.show_query(query)
        order = query.order, query.descending
        self.sort_by(*(order if order in ORDERS else ("species", False)))

    def more_like_this(self) -> None:
        if len(self._session.selection):
            self.filters.show_query(replace(self.filters.query(), species=""))
            self.sort_by("likeness")
        else:
            self._session.said.emit("First select a crown as the example")

    def turn(self, by: int) -> None:
        if (page := self.page) and not self._reading and 0 <= page.number + by < page.count:
            self._read(partial(read_page, page.found, page.size, page.number + by))

    def _lay_out(self) -> None:
        self.order.setAccessibleName("Order")
        self.order.setMinimumContentsLength(17)
        action(self, "Strike out, or bring back", self._strike_selected, "close", "X")
        smaller = action(self, "Smaller cards", partial(self.grid.zoom_by, -1), "zoom-out", "-")
        larger = action(self, "Larger cards", partial(self.grid.zoom_by, 1), "zoom-in", "+")
        self.back = action(self, "Previous page", partial(self.turn, -1), "previous", "PgUp")
        self.onward = action(self, "Next page", partial(self.turn, 1), "next", "PgDown")
        self.header = row(self.order, self.filters, None, margin=2, spacing=4)
        self._second_line = row(None)
        self._second_line.setContentsMargins(2, 0, 2, 0)
        self.title, self.hint = label(role="heading", wrap=False), label(role="muted")
        self.hint.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.number = label(role="muted", wrap=False)
        self.predictions_button = button("Show predictions", partial(self.sort_by, "species"))
        self.accept_button = button("", self._labelling.accept, "check", primary=True)
        self.accept_button.setToolTip("Label them as they are predicted (Enter)")
        for each in (self.predictions_button, self.accept_button):
            each.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        turning = bar(self.back, self.number, self.onward, smaller, larger)
        footer = row(turning, self.title, self.hint, self.predictions_button, self.accept_button)
        footer.setStretchFactor(self.hint, 1)
        footer.setContentsMargins(0, 1, 6, 1)
        self.setLayout(column(self.header, self._second_line, self.grid, footer, spacing=0))
        self.setFocusProxy(self.grid)
        self.setMinimumWidth(self.filters.sizeHint().width() + 4)

    def resizeEvent(self, event: QResizeEvent) -> None:
        """In a narrow pane the filters get a line of their own."""
        narrow = self.width() < _WIDE * em(self)
        line, other = (
            (self._second_line, self.header) if narrow else (self.header, self._second_line)
        )
        if line.indexOf(self.filters) < 0:
            other.removeWidget(self.filters)
            line.insertWidget(int(not narrow), self.filters)
        self.hint.setVisible(not narrow)

    def _forget(self) -> None:
        self.page, self.grid.cards, self._examples = None, [], ()
        self._reading = self._order_chosen = False

    def _find(self) -> None:
        session, project = self._session, self._session.project
        if project is None or not has_features(project.state):
            self._forget()
            self.grid.note = "The gallery appears here once the crowns have been found."
            self._caption()
            return
        if not self._order_chosen:
            self._order_chosen = True
            self.order.setCurrentIndex(int(bool(session.preview or project.run)))
        order, descending = list(ORDERS)[self.order.currentIndex()]
        query = replace(self.filters.query(), order=order, descending=descending)
        query = replace(query, examples=self._examples, struck=session.struck)
        arguments, size = (
            (project, query, session.blind, recall("preview", True)),
            self.grid.capacity,
        )
        self._read(lambda progress: read_page(find(*arguments, progress), size, 0, progress))

    def _fill_the_room(self) -> None:
        page, size = self.page, self.grid.capacity
        if page and not self._reading and page.size != size:
            self._read(partial(read_page, page.found, size, page.number * page.size // size))
        self.grid.update()

    def _read(self, work: Callable[[Progress], GalleryPage]) -> None:
        self._reading = True
        self._session.drop("gallery points")
        self._session.fetch("gallery", work, self._show)

    def _show(self, page: GalleryPage) -> None:
        resized = (
            self.page is not None and self.page.found is page.found and self.page.size != page.size
        )
        struck = {card.row for card in self.grid.cards if card.struck}
        for card in page.cards if resized else ():
            card.struck = card.row in struck
        self.page, self.grid.cards, self._reading = page, page.cards, False
        self.grid.note = "No crown passes these filters."
        if not (self._session.queue or resized):
            self._session.select([])
        self._caption()
        work = partial(add_points, page, self._drawn.emit)
        self._session.fetch("gallery points", work, lambda _: None)
        self._fit.request()

    def _next_page(self, rows: Array) -> None:
        """What was struck out is not what its page was taken for, and gets another guess."""
        session, page = self._session, self.page
        if page and session.project:
            labels = session.project.labels
            given = pick(labels.given, labels.positions_of(rows), "")
            whole = {given[0]} if len(set(given)) == 1 else set()
            keys, struck = page.found.state.crowns.keys, dict(session.struck)
            for card in page.cards:
                if card.struck:
                    key = int(keys[card.row])
                    struck[key] = struck.get(key, frozenset()) | (whole or {card.name})
            session.struck = struck
        self._find()

    def _follow_undo(self) -> None:
        """Crowns that have lost their label since the page was chosen belong in it again."""
        project, page = self._session.project, self.page
        listed = page and page.found.query.which == "unlabelled"
        if project and page and listed and len(project.labels) < len(page.found.state.labels):
            self._find()

    def _strike(self, cards: list[Card]) -> None:
        cards = [card for card in cards if not card.labelled]
        struck = not all(card.struck for card in cards)
        for card in cards:
            card.struck = struck
        self._caption()

    def _deselect(self) -> None:
        if self.grid.hasFocus():
            self._session.select([])

    def _strike_selected(self) -> None:
        self._strike(self.grid.selected())
        self._session.select([])

    def _caption(self) -> None:
        session, project, page = self._session, self._session.project, self.page
        if not (project and page and page.found.state.crowns is project.crowns):
            page = None
        elif page.cards:
            caption_cards(project, page)
        shown, selected = page and page.found.predictions, len(session.selection)
        count = selected or len(self.waiting().rows)
        self.number.setText(f"{page.number + 1:,} of {page.count:,}" if page and page.count else "")
        self.back.setEnabled(bool(page and page.number))
        self.onward.setEnabled(bool(page and page.number + 1 < page.count))
        mark = " (preview)" if shown and shown.is_preview else ""
        self.title.setText((page.title + mark).strip() if page else "")
        by_species = bool(page and page.found.query.order == "species")
        self.accept_button.setText(f"Accept {count:,}{' selected' * bool(selected)}")
        self.accept_button.setVisible(
            bool(shown and count and session.editable and (by_species or selected))
        )
        predicted = bool(project and (session.preview or project.run)) and not session.blind
        self.predictions_button.setVisible(
            predicted and not selected and not (by_species and shown)
        )
        if not (project and project.labels.species):
            self.hint.setText("First name your species: press + on the right.")
        elif selected:
            self.hint.setText(f"A species' key labels {counted(selected, 'selected crown')}.")
        else:
            key = "Enter" if shown and by_species else "the key of their species"
            self.hint.setText(f"{_STRIKE} {key}." * bool(count))
        self.grid.update()
