"""What happens on the calling thread while the library works: the log, and progress."""

import logging
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeAlias

logger = logging.getLogger("fmm_cache")


@dataclass(frozen=True)
class Progress:
    """What a call is doing."""

    step: str
    """The step, in words for people."""
    fraction: float | None
    """How much of that step is done, from 0 to 1, where that is known."""


Handler: TypeAlias = Callable[[Progress], object]

_handler: ContextVar[Handler | None] = ContextVar("handler", default=None)


@contextmanager
def monitor(handler: Handler | None = None) -> Iterator[None]:
    """Follow the builds, plans and evaluations that this thread asks for in a ``with`` block.

    Parameters
    ----------
    handler
        Gets a `Progress` about 20 times a second while a call runs, on the calling thread. An
        exception from it cancels the call, and is raised in its place. The default keeps a line of
        progress on standard error, which suits a terminal or a notebook.
    """
    if handler is not None and not callable(handler):
        raise TypeError(f"handler must be callable, not {type(handler).__name__}")
    token = _handler.set(_Line() if handler is None else handler)
    try:
        yield
    finally:
        _handler.reset(token)


class _Line:
    """A line that is drawn over itself."""

    PAUSE = 0.25
    """The seconds between drawings. Work that is over sooner shows none."""

    def __init__(self) -> None:
        self._start: float | None = None
        self._due = 0.0
        self._width = 0

    def __call__(self, progress: Progress) -> None:
        now = time.monotonic()
        if self._start is None:
            self._start, self._due = now, now + self.PAUSE
        if now >= self._due:
            self._due = now + self.PAUSE
            done = "" if progress.fraction is None else f", {progress.fraction:.0%} done"
            text = f"[{now - self._start:.0f} s{done}] {progress.step}"
            self._draw(text[: shutil.get_terminal_size().columns - 1])

    def erase(self) -> None:
        if self._width:
            self._draw("")

    def finish(self) -> None:
        self._start = None
        self.erase()

    def _draw(self, text: str) -> None:
        # Notebooks know the carriage return, but no escape sequence that clears a line.
        line = f"\r{text:{self._width}}" + ("" if text else "\r")
        print(line, end="", file=sys.stderr, flush=True)
        self._width = len(text)


# The native module calls the rest.


def report(step: str, fraction: float | None) -> None:
    """Pass on the progress of a call that is running."""
    if (handler := _handler.get()) is not None:
        # A handler that calls the library must not be entered again.
        token = _handler.set(None)
        try:
            handler(Progress(step or "waiting for a free thread", fraction))
        finally:
            _handler.reset(token)


def clear() -> None:
    """Note the end of a call that has reported."""
    if isinstance(line := _handler.get(), _Line):
        line.finish()


def log(is_warning: bool, text: str) -> None:
    """Log a message of the library, on a line of its own."""
    level = logging.WARNING if is_warning else logging.INFO
    if logger.isEnabledFor(level) and isinstance(line := _handler.get(), _Line):
        line.erase()
    logger.log(level, text)
