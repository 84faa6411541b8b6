"""Where numba keeps the bundle's kernels, so that those compiled with the bundle are found."""

import hashlib
from pathlib import Path

from numba.core.caching import UserProvidedCacheLocator


class PortableLocator(UserProvidedCacheLocator):
    """numba's own goes by where the application lies, and by its program file."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return Path(py_file).parent.name

    def get_source_stamp(self) -> str:
        return hashlib.sha256(Path(self._py_file).read_bytes()).hexdigest()
