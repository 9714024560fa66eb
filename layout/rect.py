"""Rectangles in nm."""

from typing import NamedTuple


class Rect(NamedTuple):
    left: int
    bottom: int
    right: int
    top: int

    @classmethod
    def around(cls, x: int, y: int, width: int, height: int) -> "Rect":
        return cls(x - width // 2, y - height // 2, x + width // 2, y + height // 2)

    @property
    def width(self) -> int:
        return self.right - self.left

    @property
    def height(self) -> int:
        return self.top - self.bottom

    def grown(self, x: int, y: int | None = None) -> "Rect":
        y = x if y is None else y
        return Rect(self.left - x, self.bottom - y, self.right + x, self.top + y)

    def moved(self, x: int, y: int) -> "Rect":
        return Rect(self.left + x, self.bottom + y, self.right + x, self.top + y)

    def mirrored(self) -> "Rect":
        """The image in the x axis."""
        return Rect(self.left, -self.top, self.right, -self.bottom)

    def union(self, other: "Rect") -> "Rect":
        """The least rectangle that holds both."""
        return Rect(*map(min, self[:2], other[:2]), *map(max, self[2:], other[2:]))
