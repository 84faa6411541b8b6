"""Reads a page of the gallery, on a background thread."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import rasterio

from treespecies_app.analyses.listing import Listing, Query, list_crowns
from treespecies_app.analyses.preview import Predictions, model_predictions, preview
from treespecies_app.core.errors import Refusal
from treespecies_app.core.numbers import percent
from treespecies_app.core.progress import Progress
from treespecies_app.gui.labelling.cards import Card
from treespecies_app.gui.review.crown_profile import sketch_crown, with_points
from treespecies_app.labels.resolve import pick
from treespecies_app.project.crown_table import map_colours, sample_table
from treespecies_app.project.project import Project
from treespecies_app.project.state import State


@dataclass(frozen=True)
class Found:
    """The crowns and predictions as they were. A page does not change under the user's hand."""

    state: State
    predictions: Predictions | None
    query: Query
    listing: Listing


@dataclass(frozen=True)
class GalleryPage:
    found: Found
    size: int
    number: int  # from 0
    count: int  # of pages
    title: str
    cards: list[Card]


def find(project: Project, query: Query, blind: bool, live: bool, progress: Progress) -> Found:
    """Makes its own preview, as the session's may not yet know the latest label."""
    state = project.state
    shown = preview(project, progress, query.struck) if live and not blind else None
    shown = None if blind else shown or model_predictions(project)
    return Found(state, shown, query, list_crowns(project, shown, query, progress))


def read_page(found: Found, size: int, number: int, progress: Progress) -> GalleryPage:
    pages, cards = found.listing.pages(size), []
    if not len(pages):
        return GalleryPage(found, size, 0, 0, "", [])
    number = min(max(number, 0), len(pages) - 1)
    start, end = pages[number]
    with rasterio.Env():  # else each of the many small reads sets GDAL up anew
        for row in found.listing.rows[start:end].tolist():
            progress.check()
            cards.append(Card(row, sketch_crown(found.state, row)))
    return GalleryPage(found, size, number, len(pages), found.listing.title_at(start), cards)


def add_points(page: GalleryPage, on_card: Callable[[int], object], progress: Progress) -> None:
    """Decoding takes a while, so the silhouettes of the canopy turn into points one by one."""
    for at, card in enumerate(page.cards):
        progress.check()
        try:
            card.crown = with_points(card.crown, page.found.state, card.row)
        except Refusal:  # the point cloud has moved, and the silhouettes will do
            return
        on_card(at)


def caption_cards(project: Project, page: GalleryPage) -> None:
    """With the labels as they are now."""
    labels, colours, shown = project.labels, map_colours(project), page.found.predictions
    rows = np.array([card.row for card in page.cards], np.int64)
    at, order = labels.positions_of(rows), page.found.query.order
    given = pick(labels.given, at, "")
    suspicion = (
        pick(sample_table(project)["suspicion"], at, np.nan) if order == "suspicion" else None
    )
    for index, card in enumerate(page.cards):
        predicted = shown.names(rows[index : index + 1])[0] if shown else ""
        card.labelled, card.name = bool(given[index]), given[index] or predicted
        card.colour = colours.get(card.name, "")
        height = labels.crowns.height[card.row]
        card.figure = f"{height:.0f} m" if np.isfinite(height) else ""
        if suspicion is not None:
            card.figure = percent(suspicion[index])
        elif shown and predicted and not card.labelled and order != "height":
            card.figure = percent(shown.confidence[card.row])
