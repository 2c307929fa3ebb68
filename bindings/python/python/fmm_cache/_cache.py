"""The handle on a cache directory."""

from dataclasses import dataclass
from datetime import timedelta
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypeAlias

from . import _native
from ._arguments import natural
from ._reports import ArchiveInfo, GcReport, VerifyReport

Mode: TypeAlias = Literal["read-write", "read-only", "require", "off"]
Access: TypeAlias = Literal["map", "read"]


@dataclass(init=False, frozen=True)
class Cache:
    """A directory of M2L operators, which threads, processes and machines can share.

    Parameters
    ----------
    directory
        It is created when the first archive is stored. The default is the command line's:
        ``FMM_CACHE_DIR``, or else ``fmm-cache`` in the platform's user cache directory.
    mode
        What happens on a miss. ``read-write`` builds and stores, ``read-only`` computes in memory,
        ``require`` raises `FileNotFoundError`, and ``off`` neither reads nor writes.
    access
        ``map`` shares one copy of an archive among the processes of a machine. ``read`` takes a
        private copy, for where another machine may remove archives that are in use.
    """

    directory: Path | None
    """The absolute path. None only in mode ``off``, if no directory was given."""
    mode: Mode
    access: Access

    def __init__(
        self,
        directory: str | PathLike[str] | None = None,
        mode: Mode = "read-write",
        *,
        access: Access = "map",
    ) -> None:
        self._native: _native.Cache
        native = _native.Cache(directory, mode, access)
        vars(self).update(_native=native, directory=native.directory, mode=mode, access=access)

    def __getstate__(self) -> dict[str, object]:
        return {"directory": self.directory, "mode": self.mode, "access": self.access}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Cache.__init__(self, **state)

    def inspect(self) -> list[ArchiveInfo]:
        """Describe every sound archive. One that cannot be used is left out, with a warning."""
        return self._native.archives()

    def verify(self, *, repair: bool = False) -> VerifyReport:
        """Check every file, and with `repair` remove the damaged ones. Damage raises nothing."""
        return self._native.verify(repair)

    def gc(
        self,
        *,
        max_size: int | None = None,
        older_than: timedelta | None = None,
        dry_run: bool = False,
    ) -> GcReport:
        """Trim the cache, and clear what killed jobs left behind.

        Parameters
        ----------
        max_size
            Remove archives, least recently used first, until the rest take at most so many bytes.
        older_than
            Remove archives that have not been used for this long.
        dry_run
            Report what would be removed, and remove nothing.
        """
        size = None if max_size is None else natural("max_size", max_size, bits=64)
        return self._native.gc(size, older_than, dry_run)
