"""The base of every parameter class, and quantities in engineering spelling."""

import math
import re
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, WithJsonSchema
from quantiphy import QuantiPhyError, Quantity


class Parameters(BaseModel):
    """Frozen, hashable and strict about keys. A field's docstring is its description."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


IDENTIFIER = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,31}")
"""A name that may become that of a cell, a file or a net."""
_PLAIN_QUANTITY = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*[^\W\d_]*%?")


def parse_quantity(value: object, unit: str) -> float:
    """Read 4e-11, "40p", "40 pF" or "40pf" as a number of `unit`."""
    expected = f"expected a number in {unit}, with an optional prefix such as p, u, m, k or M"
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError(expected)
    text = str(value).strip()
    # quantiphy alone would also take constants, comments and thousands separators.
    if not _PLAIN_QUANTITY.fullmatch(text):
        raise ValueError(expected)
    if text.lower().endswith(unit.lower()):
        text = text[: -len(unit)]
    try:
        parsed = Quantity(text + unit)
    except QuantiPhyError:
        raise ValueError(expected) from None
    if parsed.units != unit or not math.isfinite(parsed):
        raise ValueError(expected)
    # Every spelling of a value must give the same float, and so the same chip.
    return float(f"{float(parsed):.12g}")


def _reader(unit: str) -> BeforeValidator:
    return BeforeValidator(lambda value: parse_quantity(value, unit))


def _schema(unit: str) -> Any:
    return WithJsonSchema({"type": ["number", "string"], "unit": unit})


Farads = Annotated[float, _reader("F"), _schema("F")]
Hertz = Annotated[float, _reader("Hz"), _schema("Hz")]
Volts = Annotated[float, _reader("V"), _schema("V")]
Amperes = Annotated[float, _reader("A"), _schema("A")]
Watts = Annotated[float, _reader("W"), _schema("W")]
Seconds = Annotated[float, _reader("s"), _schema("s")]
Ohms = Annotated[float, _reader("Ohm"), _schema("Ohm")]
Decibels = Annotated[float, _reader("dB"), _schema("dB")]
