"""The figures that a paper reports, which ours are shown beside."""

from typing import NamedTuple

from neuro130.verification.amplifiers.limits import ModeLimits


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
