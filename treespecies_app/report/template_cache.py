"""Keeps the report's templates compiled, as compiling them is a fortieth of a plot's run."""

from contextlib import suppress
from pathlib import Path

import jinja2
from jinja2.bccache import Bucket

from treespecies_app import __version__
from treespecies_app.desktop.environment import cache_folder


class TemplateCache(jinja2.FileSystemBytecodeCache):
    """It only saves time, so a damaged or read-only one is passed over."""

    def __init__(self) -> None:
        super().__init__(str(cache_folder() / f"templates-{__version__}-{jinja2.__version__}"))

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(Exception):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            Path(self.directory).mkdir(parents=True, exist_ok=True)
            super().dump_bytecode(bucket)
