"""The processor time that a fit spends in each of its phases."""

from time import thread_time


class Stopwatch:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._last = thread_time()

    def lap(self, phase: str) -> None:
        """Charge the time since the last lap to `phase`."""
        now = thread_time()
        self.seconds[phase] = self.seconds.get(phase, 0.0) + now - self._last
        self._last = now
