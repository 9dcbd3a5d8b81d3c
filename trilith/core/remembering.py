"""Remembering what was last found for a few points, since stress and displacement ask the same questions in turn."""

from collections.abc import Callable
from typing import Generic, TypeVar

from trilith.model.tensors import Array

Found = TypeVar("Found")

# For more points than this, what is found takes too much memory to keep.
_MOST_POINTS = 4_096


class LastPoints(Generic[Found]):
    """A function of points (n, 2) that is not called again for the same points as last time.

    What it returns is shared, and must not be changed. It may be called from several threads at once.
    """

    def __init__(self, function: Callable[[Array], Found]) -> None:
        self._function = function
        self._last: tuple[bytes, Found] | None = None

    def __call__(self, points: Array) -> Found:
        if len(points) > _MOST_POINTS:
            return self._function(points)
        key = points.tobytes()
        last = self._last
        if last is None or last[0] != key:
            last = self._last = key, self._function(points)
        return last[1]
