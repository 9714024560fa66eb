"""A converter's behavioural model, as `replay`, the recorded noise and tuning.json use it."""

from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.pdk_sky130.errors import InputError
from neuro130.verification.converters.noise import Floats
from neuro130.verification.results import Source


class Converters(Protocol):
    """Those of several channels, in one mode. Their noise carries on from call to call."""

    rate_hz: float
    lsb_v: float  # at the modulator's input
    middle_code: float  # for 0 V

    def convert(self, volts: ArrayLike) -> NDArray[np.uint16]:
        """Codes by conversion and channel, for volts by conversion, point and channel.

        The points are the input's means over equal parts of a conversion.
        """


@runtime_checkable
class WeighsItsInput(Protocol):
    """Converters whose code is not the plain mean of the input over a conversion."""

    def weights(self, points: int) -> Floats:
        """What each of so many points of a conversion counts for in its code. They sum to 1."""


class BehaviouralModel(Protocol):
    """What was measured of one modulator on its reference. It serves every mode."""

    @property
    def source(self) -> Source: ...

    @property
    def reference_trim(self) -> int:
        """The register code at which it was measured. The driver sets it."""

    @property
    def full_scale_v(self) -> float:
        """As measured, at a gain of 1."""

    def code_edges_v(self, mode: Mode, digital: DigitalParameters) -> list[float]:
        """Offsets that put a shorted input on the edge between two codes: its noise's worst."""

    def converters(
        self,
        mode: Mode,
        digital: DigitalParameters,
        channels: int,
        seed: int | None = 0,
        offsets_v: ArrayLike = 0.0,
    ) -> Converters:
        """`seed=None` leaves the noise out. `offsets_v` is for all channels, or for each."""


def input_weights(converters: Converters, points: int) -> Floats:
    if isinstance(converters, WeighsItsInput):
        return converters.weights(points)
    return np.full(points, 1 / points)


def checked_volts(volts: ArrayLike, channels: int) -> Floats:
    """What `Converters.convert` was given, as an array."""
    given = np.asarray(volts, float)
    if given.ndim != 3 or given.shape[1] == 0 or given.shape[2] != channels:
        wanted = f"(conversions, points, {channels})"
        raise InputError(f"the converter takes volts of shape {wanted}, not {given.shape}")
    if not np.isfinite(given).all():
        raise InputError("the converter's input holds a value that is not a finite number")
    return given
