"""The number of threads."""

from . import _native
from ._arguments import natural


def set_threads(count: int | None) -> None:
    """Set the number of threads for all later calls. The results do not depend on it.

    ``None`` or 0 restores the default: ``RAYON_NUM_THREADS``, or else one for each processor.
    """
    _native.set_threads(0 if count is None else natural("the number of threads", count))


def get_threads() -> int:
    """Return the number of threads that the next call will use."""
    return _native.get_threads()
