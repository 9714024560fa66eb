"""What each topology declares in its `<name>_defaults.py`: its paper, default modes and limits."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from neuro130.analog.amplifiers.parameters import AmplifierParameters
from neuro130.digital.modes import Mode
from neuro130.verification.amplifiers.limits import AmplifierLimits, ModeLimits


class Paper(NamedTuple):
    """Of the amplifier in one mode. Named as the figures of `compare`, and in their units.

    None stands where the paper reports nothing.
    """

    gain: float  # dB
    highpass: float  # Hz
    lowpass: float  # Hz
    noise: float  # µVrms, input-referred
    noise_band: tuple[float, float]  # Hz, over which it is compared
    power: float  # µW
    nef: float
    supply: float | None  # V
    area: float | None = None  # mm²
    input_impedance: float | None = None  # MΩ at 15 Hz
    largest_artifact: float | None = None  # mV peak
    lfp_noise: float | None = None  # µVrms from 1 to 200 Hz
    differential_impedance: float | None = None  # MΩ at 15 Hz
    thd: float | None = None  # %, at most
    thd_input: float | None = None  # mV peak to peak
    cmrr: float | None = None  # dB, at least
    psrr: float | None = None  # dB, at least

    @property
    def pef(self) -> float | None:
        return round(self.nef**2 * self.supply, 1) if self.supply else None

    def si(self, figure: str) -> float:
        """A figure in the unit of its limit: volts, watts, ohms or a fraction."""
        exponents = {"noise": -6, "lfp_noise": -6, "power": -6, "thd": -2, "thd_input": -3}
        exponent = {**exponents, "differential_impedance": 6}[figure]
        return float(f"{getattr(self, figure)}e{exponent}")

    def as_limits(self, in_build: bool = True) -> ModeLimits:
        return ModeLimits(
            noise_band=self.noise_band,
            noise=self.si("noise"),
            build_noise=self.si("noise") if in_build else None,
            power=self.si("power"),
        )


class ChipFigure(NamedTuple):
    """What a paper reports of more than the amplifier, and the name of our figure for it."""

    label: str
    published: str
    figure: str
    mode: str | None = None


class Goals(NamedTuple):
    modes: Mapping[str, Mode]
    limits: Callable[[AmplifierParameters], AmplifierLimits]
    paper: Mapping[str, Paper]  # by the mode that it reports
    paper_is: str = "measured on silicon"
    chip_figures: tuple[ChipFigure, ...] = ()
    own_limits: tuple[str, ...] = ()
    """The keys of `limits.amplifier` that only this topology's testbenches read."""
    conditions: Mapping[str, str] = {}
    """By limit, the key without which its testbench does not run."""


def plain_limits(**own: Any) -> AmplifierLimits:
    """With wider tolerances than `bandpass` has, and none of the limits that its paper sets."""
    tolerances = dict.fromkeys(("lowpass_tolerance", "highpass_tolerance"), 0.15)
    off = dict.fromkeys(("highpass_range", "cmrr", "psrr"))
    return AmplifierLimits.model_validate({"modes": {}, **tolerances, **off, **own})
