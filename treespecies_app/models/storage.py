"""Models and evaluations on disk: a zip file of one JSON document and plain NumPy arrays."""

import json
import zipfile
import zlib
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import Evaluation
from treespecies_app.core.registry import Entry
from treespecies_app.models.parts import PARTS

if TYPE_CHECKING:
    from treespecies_app.models.model import Model

FORMAT = 2
_MOST_BYTES = 4 * 2**30
_CONTENT = "content.json"
_NAME_OF = {f"treespecies_app.{target}": name for name, target in PARTS.items()}
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    ValueError,
    TypeError,
    AttributeError,
    MemoryError,
    RuntimeError,  # of zip files that are encrypted, and JSON that is nested too deeply
)


def save_model(model: "Model", path: Path) -> None:
    _save(model, path)


def load_model(path: Path) -> "Model":
    return _load(path, "model")


def save_evaluation(evaluation: Evaluation, path: Path) -> None:
    _save(evaluation, path)


def load_evaluation(path: Path) -> Evaluation:
    return _load(path, "evaluation")


def _save(part: Any, path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        content = {"format": FORMAT, "root": _encode(part, archive, {})}
        archive.writestr(_CONTENT, json.dumps(content))


def _encode(value: Any, archive: zipfile.ZipFile, written: dict[int, str]) -> Any:
    """Containers become one-key objects that say what they are. A shared array is written once."""
    if isinstance(value, np.ndarray) and value.dtype.hasobject:
        return {"texts": [str(text) for text in value]}
    if isinstance(value, np.ndarray):
        if id(value) not in written:
            written[id(value)] = f"{len(written)}.npy"
            with archive.open(written[id(value)], "w", force_zip64=True) as file:
                np.lib.format.write_array(file, value, allow_pickle=False)
        return {"array": written[id(value)]}
    if is_dataclass(value):
        name = _NAME_OF[f"{type(value).__module__}:{type(value).__name__}"]
        values = {f.name: _encode(getattr(value, f.name), archive, written) for f in fields(value)}
        return {"part": [name, values]}
    if isinstance(value, dict):
        return {"dict": {key: _encode(item, archive, written) for key, item in value.items()}}
    if isinstance(value, tuple | list):
        kind = "tuple" if isinstance(value, tuple) else "list"
        return {kind: [_encode(item, archive, written) for item in value]}
    return value.item() if isinstance(value, np.generic) else value


def _load(path: Path, kind: str) -> Any:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise ValueError("It unpacks to more than any model holds.")
            content = json.loads(archive.read(_CONTENT))
            if content["format"] > FORMAT:
                raise _too_new(path)
            if content["root"]["part"][0] != kind:
                raise ValueError(kind)
            part = _decode(content["root"], _Arrays(archive), path)
        if kind == "model":
            part.check_parts()
        return part
    except OSError as error:
        cause = f"The {kind} cannot be read ({error.strerror or error})."
        raise Refusal(path, cause, "Check the path.") from error
    except _DAMAGE as error:
        cause = f"This is not a {kind} saved by TreeSpecies, or it is damaged."
        raise Refusal(path, cause, "Train the model and save it again.") from error


def _too_new(path: Path) -> Refusal:
    return Refusal(path, "A newer release of TreeSpecies saved this.", "Update TreeSpecies.")


class _Arrays:
    """Each is loaded once, and counts against the limit as often as it is referred to."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive, self._bytes = archive, 0
        self._loaded: dict[str, np.ndarray] = {}

    def __getitem__(self, name: str) -> np.ndarray:
        self._bytes += self._archive.getinfo(name).file_size
        if self._bytes > _MOST_BYTES:
            raise ValueError("It refers to more than any model holds.")
        if name not in self._loaded:
            with self._archive.open(name) as file:
                self._loaded[name] = np.lib.format.read_array(file, allow_pickle=False)
        return self._loaded[name]


def _decode(node: Any, arrays: _Arrays, path: Path) -> Any:
    if not isinstance(node, dict):
        return node
    ((kind, content),) = node.items()
    if kind == "texts":
        return np.array(content, object)
    if kind == "array":
        return arrays[content]
    if kind == "dict":
        return {key: _decode(item, arrays, path) for key, item in content.items()}
    if kind == "part":
        name, values = content
        if name not in PARTS:
            raise _too_new(path)
        return Entry(name, name, PARTS[name]).load()(**_decode({"dict": values}, arrays, path))
    return {"tuple": tuple, "list": list}[kind](_decode(item, arrays, path) for item in content)
