"""Progress lines for work in the caller's process, which stay hidden while it is short."""

import sys
import threading
import time
from collections.abc import Callable, Mapping

QUIET_SECONDS = 5.0


class Progress:
    """A context that gives a function to call with the name of each stage as it starts."""

    def __init__(self, doing: Mapping[str, str]) -> None:
        self.doing, self.stage, self.shown = doing, "", False
        self.started = time.monotonic()
        self.timer = threading.Timer(QUIET_SECONDS, self._show)

    def __enter__(self) -> Callable[[str], None]:
        self.timer.start()
        return self._starting

    def __exit__(self, *_error: object) -> None:
        self.timer.cancel()

    def _starting(self, stage: str) -> None:
        self.stage = stage
        if self.shown:
            self._show()

    def _show(self) -> None:
        self.shown = True
        if self.stage:
            seconds = time.monotonic() - self.started
            print(f"[{seconds:4.0f} s] {self.doing[self.stage]}", file=sys.stderr, flush=True)
