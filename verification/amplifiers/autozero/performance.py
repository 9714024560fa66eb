"""The `autozero` amplifier's response and noise with its clock running."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np

from neuro130.analog.amplifiers.autozero import CLOCK, SWITCHES
from neuro130.digital.amplifier_clock import AmplifierClock
from neuro130.digital.modes import Mode
from neuro130.digital.tuning import Tuning
from neuro130.pdk_sky130.circuit import Circuit, Fet
from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers import tuner
from neuro130.verification.amplifiers.autozero.sampled_noise import hold, resampled, zeroed_power
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd, bench, run
from neuro130.verification.amplifiers.noise import (
    NOISE_BAND_HZ,
    Noise,
    band_power,
    efficiency_factor,
    noise_analyses,
    probes,
    read_noise,
)
from neuro130.verification.amplifiers.performance import Performance, Zeroing, measure_performance
from neuro130.verification.amplifiers.response import Curve, Response
from neuro130.verification.amplifiers.variation import BandFigures, Sample, measure_sample

CLOCK_HZ = 1 / CLOCK.period_s
_HOST_CLOCK = AmplifierClock(CLOCK_HZ, CLOCK.high_s)
_COUPLING_HZ = 0.3  # the corner of the pseudo-resistors, far below the one that the clock sets
_SCALE_HZ = 300
_CLOSED_SWEEP = f"dec 6 {_SCALE_HZ} 1g"
_CARRIED_HZ = 32e3


@dataclass(frozen=True)
class ZeroedResponse(Response):
    """At the input's own frequency. It ripples about the gain that a change of input gets."""

    unclocked: Response

    @classmethod
    def around(cls, unclocked: Response) -> "ZeroedResponse":
        kept = 1 - hold(unclocked.frequency_hz, CLOCK_HZ)
        return cls(unclocked.frequency_hz, unclocked.transfer * kept, unclocked)

    @property
    def gain(self) -> float:
        return self.unclocked.gain

    @property
    def lowpass_hz(self) -> float:
        return self.unclocked.lowpass_hz


@dataclass(frozen=True)
class ZeroedPerformance(Performance):
    unclocked: Performance
    held: Noise | None = None  # of the charge that the switches leave, before it folds

    def in_time(self) -> tuple[Performance, Zeroing]:
        assert self.held
        held_hz, running = self.held.frequency_hz, self.unclocked.noise
        # A model in time folds the running noise by itself, as far as its points carry it.
        shared = resampled(held_hz, running.frequency_hz, running.density**2)
        own = np.maximum(self.held.density**2 - shared * (held_hz < _CARRIED_HZ), 0)
        noise_v = math.sqrt(band_power(held_hz, own, (held_hz[0], held_hz[-1])))
        return self.unclocked, Zeroing(_HOST_CLOCK, noise_v)

    @property
    def nef(self) -> float:
        """Over the band in which the noise counts, which is narrower than the pass band."""
        low_hz, high_hz = self.noise.band_hz
        return efficiency_factor(self.noise_v, self.current_a, high_hz - low_hz, self.corner)


def tune(front_end: FrontEnd, modes: Mapping[str, Mode], folder: Path) -> Tuning:
    """The clock sets the high-pass corner, so no code does."""
    coupled = {name: m.model_copy(update={"highpass": _COUPLING_HZ}) for name, m in modes.items()}
    found = tuner.tune(front_end, coupled, folder)
    bands = {n: replace(band, highpass_hz=modes[n].highpass) for n, band in found.bands.items()}
    return replace(found, bands=bands, highpass_hz={}, amplifier_clock=_HOST_CLOCK)


def _metered(circuit: Circuit) -> tuple[Circuit, list[str]]:
    """With each switch's current, which is all that reaches its summing node, as a voltage."""
    parts, cards = {part.name: part for part in circuit.parts}, []
    for name in SWITCHES:
        switch = parts[name]
        assert isinstance(switch, Fet)
        parts[name] = replace(switch, d=f"{name}_end")
        cards += [f"v{name} {name}_end {switch.d} 0", f"h{name} {name}_flow 0 v{name} 1"]
    return replace(circuit, parts=tuple(parts.values())), cards


def _held_noise(front_end: FrontEnd, unclocked: Performance, folder: Path) -> Noise:
    """The noise of the charge that the closed switches pass, as the output that it would give."""
    circuit, meters = _metered(front_end.amplifier)
    corner, flows = unclocked.corner, [f"xa.{name}_flow" for name in SWITCHES]
    cards = (*meters, *probes(circuit))
    netlist = bench(
        replace(front_end, amplifier=circuit), unclocked.codes, corner, in_amplifier=cards
    )
    closed = f"alter v{CLOCK.port} dc={corner.supply_v}"
    analyses = {"ac": f"{closed}\nac lin 1 {_SCALE_HZ} {_SCALE_HZ}"}
    for name, lines in noise_analyses(circuit, _CLOSED_SWEEP).items():
        analyses[name] = lines.replace("v(out_p,out_n)", f"v({','.join(flows)})")
    results = run(netlist, analyses, corner, folder)
    current = read_noise(circuit, results, corner, (_SCALE_HZ, CLOCK_HZ))
    flow_p, flow_n = (results["ac"][f"v({flow})"][0] for flow in flows)
    # A sampled signal cancels itself at the output, which gives the volts for each coulomb.
    ohms = (
        unclocked.response.at(_SCALE_HZ) / abs(flow_p - flow_n) * _SCALE_HZ / current.frequency_hz
    )
    return replace(
        current, density=current.density * ohms, floor_density=current.floor_density * ohms
    )


def _zeroed_noise(running: Noise, held: Noise) -> Noise:
    # Finer than the sweeps, for the nulls of the hold.
    at_hz = np.geomspace(running.frequency_hz[0], running.frequency_hz[-1], 300)

    def power(running_density: Curve, held_density: Curve) -> Curve:
        # Below the closed sweep the two are one noise: the switch adds nothing there.
        low = running.frequency_hz < held.frequency_hz[0]
        spectrum = (
            np.r_[running.frequency_hz[low], held.frequency_hz],
            np.r_[running_density[low], held_density] ** 2,
        )
        return zeroed_power(at_hz, (running.frequency_hz, running_density**2), spectrum, CLOCK_HZ)

    total = power(running.density, held.density)
    unfolded = np.abs(1 - hold(at_hz, CLOCK_HZ)) ** 2
    unfolded *= resampled(at_hz, running.frequency_hz, running.density**2)
    parts = {"sampled_and_folded": total - unfolded, "continuous": unfolded}
    budget = {name: math.sqrt(band_power(at_hz, p, running.band_hz)) for name, p in parts.items()}
    floor = np.sqrt(power(running.floor_density, held.floor_density))
    return Noise(at_hz, np.sqrt(total), floor, budget, running.omitted, running.band_hz)


def performance(
    front_end: FrontEnd,
    codes: Codes,
    corner: Corner = NOMINAL,
    band_hz: tuple[float, float] = NOISE_BAND_HZ,
    *,
    folder: Path,
) -> ZeroedPerformance:
    unclocked = measure_performance(front_end, codes, corner, band_hz, folder=folder / "open")
    held = _held_noise(front_end, unclocked, folder / "closed")
    values = {field.name: getattr(unclocked, field.name) for field in fields(Performance)}
    values["response"] = ZeroedResponse.around(unclocked.response)
    values["noise"] = _zeroed_noise(unclocked.noise, held)
    return ZeroedPerformance(**values, unclocked=unclocked, held=held)


def sample(
    front_end: FrontEnd,
    settings: Mapping[str, Codes],
    corner: Corner,
    band_hz: tuple[float, float],
    folder: Path,
) -> Sample:
    """The rejection ratios are those with the clock off."""
    found = measure_sample(front_end, settings, corner, band_hz, folder / "unclocked")
    zeroed = performance(front_end, next(iter(settings.values())), corner, band_hz, folder=folder)
    highpass_hz = zeroed.response.highpass_hz
    bands = {n: BandFigures(b.gain_db, highpass_hz, b.lowpass_hz) for n, b in found.bands.items()}
    return replace(found, bands=bands, noise_v=zeroed.noise_v, nef=zeroed.nef)
