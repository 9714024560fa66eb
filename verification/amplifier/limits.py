"""What an amplifier must achieve. The defaults are those of `bandpass` at 40 dB and 40 pF."""

from typing import Annotated

from pydantic import Field, field_validator

from neuro130.pdk_sky130.models import Process
from neuro130.pdk_sky130.parameters import Decibels, Hertz, Parameters, Seconds, Volts, Watts

Fraction = Annotated[float, Field(gt=0, le=1)]
PositiveVolts = Annotated[Volts, Field(gt=0)]
PositiveHertz = Annotated[Hertz, Field(gt=0)]
PositiveDecibels = Annotated[Decibels, Field(gt=0)]
Factor = Annotated[float, Field(gt=0)]
NoiseHertz = Annotated[Hertz, Field(ge=0.01, le=150e3)]


class ModeLimits(Parameters):
    """A limit that is left out is reported and not judged."""

    noise_band: tuple[NoiseHertz, NoiseHertz] = (0.5, 50e3)
    """The band over which the output noise counts."""
    noise: PositiveVolts | None = None
    """The most rms noise at the input."""
    build_noise: PositiveVolts | None = None
    """The most noise in the quick check of `build`."""
    corner_noise: PositiveVolts | None = None
    """The most noise at any corner, and in a mismatch run that counts for the yield."""
    power: Annotated[Watts, Field(gt=0)] | None = None
    """The most that one amplifier may draw."""
    nef: Factor | None = None
    """The highest noise efficiency factor."""
    corner_nef: Factor | None = None
    """The highest noise efficiency factor at any corner."""

    @field_validator("noise_band")
    @classmethod
    def _rises(cls, band: tuple[float, float]) -> tuple[float, float]:
        if band[0] >= band[1]:
            raise ValueError("the lower edge must come first")
        return band


class AmplifierLimits(Parameters):
    """Keys that are left out follow the topology, its gain and its input capacitance."""

    modes: dict[str, ModeLimits] = {
        "wideband": ModeLimits(
            noise=1.94e-6,
            build_noise=2.1e-6,
            corner_noise=2.2e-6,
            power=20e-6,
            nef=2.7,
            corner_nef=3.0,
        ),
        "eeg": ModeLimits(noise=1.65e-6, power=1.1e-6, nef=3.2),
    }
    """Noise and power, by mode."""
    gain_tolerance: PositiveDecibels = 0.5
    """Of the mid-band gain, in every mode."""
    lowpass_tolerance: Fraction = 0.1
    """Of the upper corner, in every mode."""
    highpass_tolerance: Fraction = 0.2
    """Of the lower corner, in every mode."""
    build_tolerance: Fraction = 0.2
    """Of both corners, in the quick check of `build`."""
    highpass_range: tuple[PositiveHertz, PositiveHertz] | None = (0.2, 100.0)
    """The codes must reach at least this far, down and up."""
    thd: Fraction = 0.005
    """The most harmonic distortion, in the widest mode."""
    thd_input: PositiveVolts = 9.4e-3
    """Its input, peak to peak."""
    thd_frequency: PositiveHertz = 1e3
    """Its frequency, or a quarter of the upper corner if that is less."""
    cmrr: Decibels | None = 76.0
    """The least median over mismatch, at 50 Hz and 1 kHz, in the widest mode."""
    psrr: Decibels | None = 76.0
    """The least median over mismatch, at 50 Hz and 1 kHz, in the widest mode."""
    phase_margin: float = Field(default=60.0, gt=0, lt=180)
    """The least in any loop and mode, in degrees."""
    electrode_offset: PositiveVolts = 0.5
    """Applied with either sign."""
    offset_gain_change: PositiveDecibels = 0.1
    """The most that it may move the gain."""
    settling: Annotated[Seconds, Field(gt=0, le=10)] = 50e-3
    """The longest start-up from 0 V, and the longest recovery from an artifact, with reset."""
    artifact: PositiveVolts = 0.1
    """On one input."""
    unaided_recovery: Annotated[Seconds, Field(gt=0, le=10)] | None = None
    """telescopic: the longest recovery from a 1 ms artifact, without reset."""
    folded_current: Fraction | None = None
    """folded_cascode: the least of its due current that a folded branch has in any mismatch run."""
    hum_suppression: Decibels | None = None
    """autozero: the least by which 60 Hz is weaker than the mid-band, before accumulation."""
    noise_density: Factor | None = None
    """autozero: the most noise at 1 Hz, in V/√Hz at the input."""
    lfp_noise: PositiveVolts | None = None
    """chopper: the most rms noise at the input, from 1 to 200 Hz."""
    input_impedance: Factor | None = None
    """chopper: the least between the two inputs at 15 Hz, in ohms."""
    offset_residual: PositiveVolts | None = None
    """chopper: the most, at the input, that the servo may leave of an electrode's offset."""
    common_artifact: PositiveVolts | None = None
    """chopper: the peak common mode of the two-tone test."""
    intermodulation: Decibels | None = None
    """chopper: the strongest product in that test, against the small tone."""
    area_mm2: Factor | None = None
    """The most that one amplifier may cover."""
    crosstalk: Decibels = -60.0
    """The most between neighbouring channels."""
    powered_down: Fraction = 0.01
    """The most that a disabled amplifier may draw, against the widest mode."""
    processes: tuple[Process, ...] = Field(default=("tt", "ss", "ff", "sf", "fs"), min_length=1)
    """Each is run with every pairing of low and high resistors and capacitors."""
    supplies: tuple[Annotated[Volts, Field(ge=1.2, le=2.0)], ...] = Field(
        (1.62, 1.98), min_length=1
    )
    """At each corner."""
    temperatures: tuple[Annotated[float, Field(ge=-40, le=125)], ...] = Field(
        (20, 50), min_length=1
    )
    """At each corner, in °C."""
    corner_gain_tolerance: PositiveDecibels = 1.0
    """Of the gain, in every mode at every corner."""
    corner_lowpass_tolerance: Fraction = 0.15
    """Of the upper corner, in every mode at every corner."""
    mismatch_runs: int = Field(default=200, ge=1, le=10000, strict=True)
    """Seeded 0, 1, 2 and so on."""
    least_yield: Fraction = 0.95
    """The share of mismatch runs that must hold the corner limits."""

    def of_mode(self, name: str) -> ModeLimits:
        return self.modes.get(name, ModeLimits())
