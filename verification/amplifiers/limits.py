"""What every amplifier must achieve. Each topology has a subclass, with its own defaults."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, field_validator

from neuro130.analog.amplifiers.parameters import AmplifierParameters
from neuro130.pdk_sky130.parameters import Decibels, Hertz, Parameters, Seconds, Volts, Watts
from neuro130.pdk_sky130.process.models import Process
from neuro130.verification.limits import overlaid

Fraction = Annotated[float, Field(gt=0, le=1)]
PositiveVolts = Annotated[Volts, Field(gt=0)]
PositiveHertz = Annotated[Hertz, Field(gt=0)]
PositiveDecibels = Annotated[Decibels, Field(gt=0)]
Factor = Annotated[float, Field(gt=0)]
NoiseHertz = Annotated[Hertz, Field(ge=0.01, le=150e3)]


class ModeLimits(Parameters):
    """A limit that is left out is reported and not judged."""

    noise_band: tuple[NoiseHertz, NoiseHertz] = (0.5, 50e3)
    """Band over which the amplifier's noise is integrated in this mode: lower and upper edge, in
    Hz."""
    noise: PositiveVolts | None = None
    """Largest input-referred rms noise of the amplifier alone over `noise_band`, at the typical
    corner."""
    floor_noise: PositiveVolts | None = None
    """As `noise`, but with the channel noise of every transistor raised to its physical floor."""
    build_noise: PositiveVolts | None = None
    """Largest input-referred rms noise of the amplifier alone over `noise_band` that `build`
    accepts."""
    corner_noise: PositiveVolts | None = None
    """Largest input-referred rms noise of the amplifier alone over `noise_band`, at any PVT corner
    and in a Monte Carlo run that counts for the yield."""
    power: Annotated[Watts, Field(gt=0)] | None = None
    """Largest power of one amplifier at the typical corner, without the shared bias."""
    nef: Factor | None = None
    """Largest noise efficiency factor (NEF) of the amplifier at the typical corner."""
    corner_nef: Factor | None = None
    """Largest NEF of the amplifier at any PVT corner, and in a Monte Carlo run that counts for the
    yield."""

    @field_validator("noise_band")
    @classmethod
    def _rises(cls, band: tuple[float, float]) -> tuple[float, float]:
        if band[0] >= band[1]:
            raise ValueError("the lower edge must come first")
        return band

    def scaled(self, noise: float, nef: float) -> Self:
        factors = dict.fromkeys(("noise", "floor_noise", "build_noise", "corner_noise"), noise)
        factors |= dict.fromkeys(("nef", "corner_nef"), nef)
        given = {key: value for key in factors if (value := getattr(self, key)) is not None}
        return self.model_copy(update={key: value * factors[key] for key, value in given.items()})


class AmplifierLimits(Parameters):
    """Keys that are left out follow the topology, its gain and its input capacitance."""

    modes: dict[str, ModeLimits] = {}
    """Limits on the amplifier's noise and power, by mode. A mode without them is reported, not
    judged."""
    gain_tolerance: PositiveDecibels = 0.5
    """Largest error of the mid-band gain against `amplifier.gain_db`, in every mode at the typical
    corner."""
    lowpass_tolerance: Fraction = 0.15
    """Largest error of each mode's low-pass corner frequency at the typical corner, as a
    fraction."""
    highpass_tolerance: Fraction = 0.15
    """Largest error of each mode's high-pass corner frequency at the typical corner, as a
    fraction."""
    build_tolerance: Fraction = 0.2
    """Largest error of each mode's high-pass and low-pass corner frequencies that `build` accepts,
    as a fraction."""
    corner_shift: Fraction = 0.03
    """Largest change of the low-pass corner frequency that the drop along the analog supplies may
    cause in any channel, as a fraction."""
    highpass_range: tuple[PositiveHertz, PositiveHertz] | None = None
    """Range of high-pass corner frequencies that the register codes must cover: lowest and highest,
    in Hz."""
    thd: Fraction = 0.005
    """Largest total harmonic distortion (THD) of the amplifier in the mode with the highest
    low-pass corner, as a fraction."""
    thd_input: PositiveVolts = 9.4e-3
    """Peak-to-peak differential input of the amplifier's THD test."""
    thd_frequency: PositiveHertz = 1e3
    """Input frequency of the amplifier's THD test. A quarter of the low-pass corner is used if that
    is less."""
    cmrr: Decibels | None = None
    """Smallest median CMRR over the Monte Carlo runs, at 50 Hz and 1 kHz, in the mode with the
    highest low-pass corner."""
    psrr: Decibels | None = None
    """Smallest median PSRR over the Monte Carlo runs, at 50 Hz and 1 kHz, in the mode with the
    highest low-pass corner."""
    phase_margin: float = Field(default=60.0, gt=0, lt=180)
    """Smallest phase margin of the amplifier's differential and CMFB loops, in every mode, in
    degrees."""
    electrode_offset: PositiveVolts = 0.5
    """DC offset on one electrode, of either sign, at which `offset_gain_change` is measured."""
    offset_gain_change: PositiveDecibels = 0.1
    """Largest change of the amplifier's gain that `electrode_offset` may cause."""
    settling: Annotated[Seconds, Field(gt=0, le=10)] = 50e-3
    """Longest time that the amplifier may take to start from 0 V, or to recover from an artifact,
    with its reset."""
    artifact: PositiveVolts = 0.1
    """Height of the step or pulse on one input in the amplifier's recovery tests."""
    area_mm2: Factor | None = None
    """Largest area of one amplifier, in mm²."""
    crosstalk: Decibels = -60.0
    """Largest crosstalk between neighbouring amplifiers within the pass band, as a negative
    level."""
    powered_down: Fraction = 0.01
    """Largest supply current of a disabled amplifier, as a fraction of that in the mode with the
    highest low-pass corner."""
    processes: tuple[Process, ...] = Field(default=("tt", "ss", "ff", "sf", "fs"), min_length=1)
    """Process corners of the amplifier's PVT runs. Each is paired with low and high resistors and
    capacitors."""
    supplies: tuple[Annotated[Volts, Field(ge=1.2, le=2.0)], ...] = Field(
        (1.62, 1.98), min_length=1
    )
    """Supply voltages of the amplifier's PVT corners, in V."""
    temperatures: tuple[Annotated[float, Field(ge=-40, le=125)], ...] = Field(
        (20, 50), min_length=1
    )
    """Temperatures of the amplifier's PVT corners, in °C."""
    corner_gain_tolerance: PositiveDecibels = 1.0
    """Largest error of the mid-band gain in every mode, at any PVT corner."""
    corner_lowpass_tolerance: Fraction = 0.15
    """Largest error of each mode's low-pass corner frequency at any PVT corner after trimming, as a
    fraction."""
    mismatch_runs: int = Field(default=200, ge=1, le=10000, strict=True)
    """Number of Monte Carlo runs of the amplifier, seeded 0, 1, 2 and so on."""
    least_yield: Fraction = 0.95
    """Smallest fraction of the amplifier's Monte Carlo runs that must meet all the `corner_`
    limits."""

    DEFAULTS: ClassVar[Mapping[str, Any]] = {}
    """A topology's own values for the keys above, at its default gain and input capacitance."""
    CONDITIONS: ClassVar[Mapping[str, str]] = {}
    """By limit, the key without which its test does not run."""
    SWITCHED_MODES: ClassVar[tuple[str, ...]] = ()
    """Modes that switch in other devices. They stand for no other mode, and get their own tests."""

    @classmethod
    def supply_scale(cls, parameters: Any) -> float:
        """The supply current at these parameters, against that at the default ones."""
        return 1

    @classmethod
    def defaults_for(cls, parameters: AmplifierParameters) -> Self:
        """The feedback resistor's noise goes as 1/√(gain · input capacitance); the rest, no faster.

        More gain or capacitance than the default's earns no tighter limit, and no looser one.
        """
        limits, usual = cls.model_validate(cls.DEFAULTS), type(parameters).model_validate({})
        less_gain = max(1, usual.gain / parameters.gain)
        less_capacitance = max(1, usual.input_capacitance / parameters.input_capacitance)
        noise_gain = max(1, (1 + 1 / parameters.gain) / (1 + 1 / usual.gain))
        noise = math.sqrt(less_gain * less_capacitance) * noise_gain
        nef = noise * math.sqrt(cls.supply_scale(parameters))
        scaled = {
            "modes": {name: mode.scaled(noise, nef) for name, mode in limits.modes.items()},
            # The same swing at the output.
            "thd_input": limits.thd_input * min(1, usual.gain / parameters.gain),
        }
        return limits.model_copy(update=scaled)

    @classmethod
    def in_force(
        cls, parameters: AmplifierParameters, given: "AmplifierLimits | None" = None
    ) -> Self:
        """The defaults, but for the keys that `given` sets. What nothing would judge is None."""
        merged = overlaid(cls.defaults_for(parameters), given)
        merged |= {key: None for key, needed in cls.CONDITIONS.items() if merged[needed] is None}
        return cls(**merged)

    def of_mode(self, name: str) -> ModeLimits:
        return self.modes.get(name, ModeLimits())
