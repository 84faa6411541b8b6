"""Which messages need no action, and the button that settles each of the others."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from treespecies_app.core.errors import Question
from treespecies_app.core.flags import setting_named_in
from treespecies_app.core.settings import DECLARED
from treespecies_app.gui.session import Session

# Patterns of messages that only say what was done. All others are warnings.
FACTS = (
    "Intensity is (used as recorded|not calibrated by range)",
    "of the points repeat others",
    "Intensity is on another scale",
    "Intensity is harmonised|to the saved model's scale|as bright as the saved model's image\\.",
    "Left out of the canopy|Taken as (ground|vegetation)",
    "has one file a band|that the saved model knows are used|counts by its thickest",
    "The bounds in its header are wrong",
    "Some points lie outside the bounds in the header",
    "only the larger trees are found",
    "states no CRS; it is taken to be",
    "field trees label no crown",
    "is taken to be the species",
    "Constant or empty in the labelled crowns",
    "Infinite values are treated as missing",
    "There are fewer plots .* than folds",
)
# A pattern, the words on the button, and a command, a setting, or a panel or step by its title.
FIXES = (
    ("set aside from training|Too few labelled crowns", "Label more", "gallery"),
    ("are unlike any that the model|too few to measure accuracy", "Label more", "label_next"),
    ("another range here than in training", "Check the map…", "check_map"),
    ("field trees label no crown", "Find plot shifts…", "shifts"),
    ("fit no crown now", "Show them", "Labels"),
    ("older labels, crowns or settings|have changed since these crowns", "Run", "run"),
    ("set the band names", "Band names…", "band_names"),
    ("may be no trees", "Select them", "doubtful"),
    ("--class-roles", "Classes…", "classes"),
    ("Add a terrain model", "Add data…", "add_data"),
    ("Set Ground to", "Ground…", "ground"),
)
_IMAGE_IS_OFF = "fits the canopy best when moved"
_COUNT_OF_ALL = re.compile(r"misses ([\d,]+) of ([\d,]+) crowns")
_FEW = 0.05


class Fix(NamedTuple):
    title: str
    act: Callable[[], object]


def is_fact(text: str) -> bool:
    if counts := _COUNT_OF_ALL.search(text):
        missed, of_all = (int(count.replace(",", "")) for count in counts.groups())
        return missed < _FEW * of_all
    return any(re.search(pattern, text) for pattern in FACTS)


def fix_for(session: Session, text: str) -> Fix | None:
    """From `FIXES`; else a message that names the flag of a setting gets a question for it."""
    if _IMAGE_IS_OFF in text:
        return Fix("Move the image", partial(_move_image, session))
    title, target = next((fix for pattern, *fix in FIXES if re.search(pattern, text)), ("", ""))
    target = target or setting_named_in(text) or ""
    if target in DECLARED:
        return Fix(f"{DECLARED[target].title}…", partial(_ask, session, target, text))
    return Fix(title, partial(session.panel_requested.emit, target)) if target else None


def _move_image(session: Session) -> None:
    session.configure({"image_shift": "auto"})
    session.update("crowns")


def _ask(session: Session, setting: str, text: str) -> None:
    declared = DECLARED[setting]
    question = Question("", text, declared.help, setting)
    session.asked.emit(question, lambda answer: session.configure({setting: answer}))
