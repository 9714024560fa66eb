"""One measurement, and its target if it has one."""

from typing import NamedTuple


class Row(NamedTuple):
    name: str
    value: float
    unit: str
    least: float | None = None
    most: float | None = None

    @property
    def is_met(self) -> bool:
        too_low = self.least is not None and not self.value >= self.least
        return not too_low and (self.most is None or self.value <= self.most)

    def __str__(self) -> str:
        bounds = (("≥", self.least), ("≤", self.most))
        target = " ".join(f"{sign} {bound:.4g}" for sign, bound in bounds if bound is not None)
        verdict = target and f"{target:<10}{'met' if self.is_met else 'MISSED'}"
        return f"{self.name:<58}{self.value:>10.4g} {self.unit:<12}{verdict}".rstrip()
