"""Messages name flags for the command line. The window and the report say them without."""

import re

from treespecies_app.core.inputs import KINDS
from treespecies_app.core.settings import DECLARED

_IN_BRACKETS = re.compile(r" \(--[a-z][^)]*\)")
_FLAG = re.compile(r"(?<![\w/\\-])--([a-z][a-z-]*[a-z])")


def without_flags(text: str) -> str:
    """A flag in brackets goes, as the words before it name the setting. Others get its title."""
    return _FLAG.sub(_title, _IN_BRACKETS.sub("", text)) if "--" in text else text


def setting_named_in(text: str) -> str | None:
    names = (flag.replace("-", "_") for flag in _FLAG.findall(text))
    return next((name for name in names if name in DECLARED), None)


def _title(flag: re.Match[str]) -> str:
    known = DECLARED.get(flag[1].replace("-", "_")) or next(
        (kind for kind in KINDS.values() if kind.flag == flag[1]), None
    )
    return f"“{known.title}”" if known else flag[0]
