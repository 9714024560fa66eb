"""A step: one call of a typed function, whose arguments may be the values of earlier steps.

    core = Step("core", call(draw_core, name, blocks, FOLDER / "chip.gds"))
    drc = Step("drc", call(magic_drc, core.value.gds, FOLDER), tools=("magic",))

To mypy, `core.value` is what `draw_core` returns, so the wiring is checked. When the flow is put
together it is a stand-in, which becomes the real value as the step's process reads its call.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, NoReturn, ParamSpec, TypeVar, cast, overload

from neuro130.scripts.engine.fingerprint import Fingerprint, StandIn
from neuro130.verification.results import Results

P = ParamSpec("P")
V = TypeVar("V")
V_co = TypeVar("V_co", covariant=True)


class _Later(StandIn):
    """Its attributes and items are stand-ins too. Nothing else can be known of it yet."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return later(getattr, self, name)

    def __getitem__(self, key: object) -> Any:
        return _Applied(Call(operator.getitem, (self, key), {}))

    def __truediv__(self, other: object) -> Any:
        return later(operator.truediv, self, other)

    def _too_early(self, *_: object) -> NoReturn:
        raise TypeError("a step's value is not known until it has run: use later()")

    __bool__ = __iter__ = __len__ = __str__ = _too_early


@dataclass(frozen=True)
class Call(Generic[V_co]):
    function: Callable[..., Any]
    args: tuple[Any, ...]
    kwargs: Mapping[str, Any]

    def __call__(self) -> Any:
        return self.function(*self.args, **self.kwargs)


class _Applied(_Later):
    def __init__(self, applied: Call[Any]) -> None:
        self._call = applied

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call, ()

    def _describe(self, fingerprint: Fingerprint) -> str:
        return fingerprint.of(self._call)


class Output(_Later):
    """A finished step's value or results. The runner says where the store has it."""

    def __init__(self, step: Step[Any], file: str) -> None:
        self._step, self._file = step, file

    def _describe(self, fingerprint: Fingerprint) -> str:
        return f"{self._file} of need {fingerprint.need(self._step)}"


class _Unkeyed(_Later):
    def __init__(self, value: object) -> None:
        self._value = value

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.getitem, ((self._value,), 0)

    def _describe(self, fingerprint: Fingerprint) -> str:
        return "unkeyed"


@overload
def call(
    function: Callable[P, tuple[V, Results]], /, *args: P.args, **kwargs: P.kwargs
) -> Call[V]: ...
@overload
def call(function: Callable[P, V], /, *args: P.args, **kwargs: P.kwargs) -> Call[V]: ...
def call(function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Call[Any]:
    """A step's function returns a value, Results, or the two as a pair."""
    return Call(function, args, kwargs)


def later(function: Callable[P, V], /, *args: P.args, **kwargs: P.kwargs) -> V:
    """An argument that is worked out in the step's process, from the values of earlier steps."""
    return cast(V, _Applied(Call(function, args, kwargs)))


def unkeyed(value: V) -> V:
    """An argument that changes no result, such as a time limit, and so is not in the key."""
    return cast(V, _Unkeyed(value))


FOLDER: Path = later(Path.cwd)
"""The step's own folder, which is empty when it starts."""
VALUE, RESULTS = "value.pickle", "results.pickle"


@dataclass(frozen=True, eq=False)
class Step(Generic[V_co]):
    name: str
    call: Call[V_co]
    tools: tuple[str, ...] = ()
    timeout_s: float = 900
    context: str = ""  # whatever else the result depends on
    parallel: bool = False  # it keeps every core busy, so nothing runs beside it
    after: tuple[Step[Any], ...] = ()  # steps that it needs, though it takes no value of theirs

    @property
    def value(self) -> V_co:
        return cast(V_co, Output(self, VALUE))

    @cached_property
    def fingerprint(self) -> tuple[str, Fingerprint]:
        """A name for the call, and the modules and steps that it mentions."""
        fingerprint = Fingerprint()
        for step in self.after:
            fingerprint.need(step)
        return fingerprint.of(self.call), fingerprint

    @property
    def needs(self) -> list[Step[Any]]:
        return self.fingerprint[1].needs


def in_order(steps: Iterable[Step[Any]]) -> list[Step[Any]]:
    """The steps and all that they need, each after its needs."""
    ordered: dict[str, Step[Any]] = {}

    def visit(step: Step[Any]) -> None:
        if step.name not in ordered:
            for needed in step.needs:
                visit(needed)
            ordered[step.name] = step

    for step in steps:
        visit(step)
    return list(ordered.values())


def joined(parts: Iterable[Results]) -> Results:
    total = Results()
    for part in parts:
        total |= part
    return total


def results_of(*steps: Step[Any]) -> Results:
    """An argument that arrives as the results of these steps and of all that they need."""
    return later(joined, [cast(Results, Output(step, RESULTS)) for step in in_order(steps)])
