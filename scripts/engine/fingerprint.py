"""A name for a value: the same in every process and folder, and another if the value differs."""

import dataclasses
import types
from collections.abc import Iterable
from pathlib import Path, PurePath
from typing import Any

from pydantic import BaseModel

from neuro130.pdk_sky130.files import digest, file_sha256

_PLAIN = (type(None), bool, int, float, complex, str, bytes)


class StandIn:
    """An argument that is not known yet, and says for itself what it will be."""

    def _describe(self, fingerprint: "Fingerprint") -> str:
        raise NotImplementedError


class Fingerprint:
    """Also gathers the modules whose classes and functions it meets, and the steps."""

    def __init__(self) -> None:
        self.modules: set[str] = set()
        self.needs: list[Any] = []
        # The value is kept, so that no other takes its id.
        self._seen: dict[int, tuple[object, str, set[str]]] = {}

    def need(self, step: object) -> int:
        """Steps go by their order here, so that a step's name is no part of any key."""
        if step not in self.needs:
            self.needs.append(step)
        return self.needs.index(step)

    def of(self, value: object) -> str:
        if type(value) in _PLAIN:
            return repr(value)
        if id(value) not in self._seen:
            outer, self.modules = self.modules, set()
            name = digest(repr(self._parts(value)))
            self._seen[id(value)], self.modules = (value, name, self.modules), outer
        _, name, modules = self._seen[id(value)]
        self.modules |= modules
        return name

    def _each(self, values: Iterable[object]) -> list[str]:
        return [self.of(value) for value in values]

    def _symbol(self, value: Any) -> str:
        if "<" in value.__qualname__:
            raise TypeError(f"{value.__qualname__} cannot go to another process: it has no name")
        self.modules.add(value.__module__ or "builtins")
        return f"{value.__module__}.{value.__qualname__}"

    def _parts(self, value: Any) -> list[str]:
        if isinstance(value, StandIn):
            return [value._describe(self)]
        if isinstance(value, type | types.FunctionType | types.BuiltinFunctionType):
            return [self._symbol(value)]
        kind = self._symbol(type(value))
        if isinstance(value, PurePath):
            # A file counts by its name and contents, not by where it lies.
            return [value.name, file_sha256(Path(value))] if value.is_absolute() else [str(value)]
        if isinstance(value, BaseModel):
            # Whether a key was given can matter: a limit that is left out follows the topology.
            return [kind, *self._each(value), *sorted(value.model_fields_set)]
        if dataclasses.is_dataclass(value):
            return [kind, *self._each(getattr(value, f.name) for f in dataclasses.fields(value))]
        if isinstance(value, dict | types.MappingProxyType):
            return [kind, *self._each(value.items())]
        if isinstance(value, set | frozenset):
            return [kind, *sorted(self._each(value))]
        if isinstance(value, tuple | list):
            return [kind, *self._each(value)]
        if isinstance(reduced := value.__reduce_ex__(4), str):  # as a cached function is
            return [self._symbol(value)]
        items = [list(rest or ()) for rest in reduced[3:5]]
        return [kind, *self._each((*reduced[:3], *items))]
