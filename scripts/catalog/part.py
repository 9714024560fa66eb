"""What every kind of part has: a name, declarations that are checked, and errors that name it."""

import functools
from abc import ABC
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from typing import Any, ClassVar, NamedTuple, get_args, get_origin, get_type_hints

from neuro130.layout.analog.plan import Plan
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.entry_points import BrokenPart, blaming
from neuro130.pdk_sky130.parameters import IDENTIFIER, Parameters


class Design(NamedTuple):
    """All that it takes to draw an analog block."""

    circuit: Circuit
    plan: Plan


_declarations = functools.cache(get_type_hints)


def _is(value: object, annotation: Any) -> bool:
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is type:
        return isinstance(value, type) and issubclass(value, inner[0])
    if origin is Mapping:
        return isinstance(value, Mapping) and all(_is(each, inner[1]) for each in value.values())
    if origin is tuple:
        return isinstance(value, tuple) and all(_is(each, inner[0]) for each in value)
    return isinstance(value, (int, float) if annotation is float else annotation)


def _spelt(annotation: Any) -> str:
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is type:
        return f"a subclass of {inner[0].__name__}"
    if origin in (Mapping, tuple):
        return f"a {origin.__name__.lower()} of {inner[origin is Mapping].__name__}"
    return f"an instance of {annotation.__name__}"


class Part(ABC):  # noqa: B024
    """An interface is a subclass that sets `group`, `kind` and `key`. A part subclasses that.

    A part holds no state, so that any process can make it again from its class.
    """

    group: ClassVar[str]
    """Of entry points."""
    kind: ClassVar[str]
    """The word for it in messages."""
    key: ClassVar[str]
    """The key of its section of the spec that chooses it."""
    default: ClassVar[str]
    """The part of a spec that chooses none."""

    name: ClassVar[str]
    """By which a spec chooses it: letters, digits and underscores."""
    rank: ClassVar[int] = 100
    """Its place in lists and tables."""
    parameters: ClassVar[type[Parameters]]
    """The keys of its section of the spec. Each needs a default."""
    limits: ClassVar[type[Parameters]]
    """The keys of its section of `limits`. Each needs a default."""

    def __init__(self) -> None:
        self.refuse(self._misdeclared())
        self.refuse(self.faults())

    def __str__(self) -> str:
        return f"the {self.kind} {self.name} ({type(self).__module__}:{type(self).__qualname__})"

    @classmethod
    def interface(cls) -> type["Part"]:
        return next(each for each in cls.__mro__ if "group" in vars(each))

    def _misdeclared(self) -> Iterator[str]:
        for key, declared in _declarations(self.interface()).items():
            (annotation,) = get_args(declared)
            if not hasattr(self, key):
                yield f"it lacks `{key}`, {_spelt(annotation)}"
            elif not _is(getattr(self, key), annotation):
                yield f"its `{key}` must be {_spelt(annotation)}"

    def faults(self) -> Iterator[str]:
        """What is wrong with its declarations, beyond their types."""
        if not IDENTIFIER.fullmatch(self.name):
            yield "its name must be up to 32 letters, digits and underscores, a letter first"
        for model in (self.parameters, self.limits):
            if required := [key for key, f in model.model_fields.items() if f.is_required()]:
                yield f"{model.__name__} has no default for {', '.join(required)}"

    def refuse(self, faults: Iterable[str]) -> None:
        if found := "; ".join(faults):
            raise BrokenPart(f"{self} is broken: {found}")

    def blamed(self, doing: str, *spared: type[Exception]) -> AbstractContextManager[None]:
        return blaming(f"{self} is broken: its {doing}", *spared)

    def parameters_from(self, given: Mapping[str, Any]) -> Any:
        return self.parameters.model_validate({**given, self.key: self.name})


def design_faults(design: Design, name: str, ports: Iterable[str]) -> Iterator[str]:
    """The chip takes a block by its cell's name, and joins it by those of its ports."""
    circuit, plan = design
    if not isinstance(plan, Plan):
        yield f"its plan is {type(plan).__name__}, not a Plan"
    if not isinstance(circuit, Circuit):
        yield f"its circuit is {type(circuit).__name__}, not a Circuit"
        return
    if circuit.name != name:
        yield f"its circuit is named {circuit.name}, not {name}"
    if missing := [port for port in ports if port not in circuit.ports]:
        yield f"its circuit lacks the port {', '.join(missing)}"
