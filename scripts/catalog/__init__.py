"""The interfaces of the chip's parts, and the one place that maps a name to a part."""

from neuro130.scripts.catalog.amplifier import Amplifier
from neuro130.scripts.catalog.converter import Converter
from neuro130.scripts.catalog.part import Design, Part
from neuro130.scripts.catalog.registry import Registry
from neuro130.scripts.catalog.shuttle import BuiltChip, Shuttle, Submission

__all__ = [
    "Amplifier",
    "BuiltChip",
    "Converter",
    "Design",
    "Part",
    "Registry",
    "Shuttle",
    "Submission",
]
