"""The parts of one kind, by name: those installed, and those in a spec's own files."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Generic, TypeVar, cast

from neuro130.pdk_sky130 import entry_points
from neuro130.pdk_sky130.entry_points import BrokenPart, blaming
from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.catalog.local_files import LocalFile
from neuro130.scripts.catalog.part import Part

P = TypeVar("P", bound=Part)


class Registry(Generic[P]):
    """`Registry(Amplifier)["chopper"]` imports that part and no other."""

    def __init__(self, interface: type[P], files: Iterable[LocalFile] = ()) -> None:
        self.interface = interface
        found = dict.fromkeys(part for file in files for part in file.parts)
        self._local = [part for part in found if issubclass(part, interface)]
        self._installed = entry_points.installed(interface.group)

    @property
    def names(self) -> list[str]:
        """The default first, then the other built-in ones."""
        names = dict.fromkeys((*self._installed, *(str(part.name) for part in self._local)))
        return sorted(names, key=lambda name: name != self.interface.default)

    def is_built_in(self, name: str) -> bool:
        return any(map(entry_points.is_built_in, self._installed.get(name, ())))

    def __getitem__(self, name: str) -> P:
        """Raises InputError if there is no such part, and BrokenPart if it cannot be used."""
        if self._installed and name not in self.names:
            known = ", ".join(self.listed)
            raise InputError(f"no {self.interface.key} is named {name!r}; there are {known}")
        if not (local := [part for part in self._local if str(part.name) == name]):
            return cast(P, entry_points.installed_part(self.interface.group, name))
        owners = [*map(entry_points.origin, self._installed.get(name, ()))]
        owners += [f"{part.__module__}:{part.__qualname__}" for part in local]
        if len(owners) > 1:
            raise BrokenPart(f"the name {name} is taken twice: by {' and by '.join(owners)}")
        with blaming(f"the part {name} ({owners[0]})"):
            return local[0]()

    def working(self) -> Iterator[P]:
        """Each that is not broken, imported only once it is asked for."""
        for name in self.names:
            with suppress(BrokenPart):
                yield self[name]

    @property
    def listed(self) -> list[str]:
        """Every name in the order for a reader, which takes importing them all."""
        ranks = {part.name: part.rank for part in self.working()}
        return sorted(self.names, key=lambda name: ranks.get(name, Part.rank))
