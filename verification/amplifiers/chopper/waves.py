"""Transients of the `chopper` amplifier, read as means: a converter integrates its ripple too."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neuro130.analog.amplifiers.chopper_switches import CLOCK
from neuro130.pdk_sky130.process.models import Corner
from neuro130.pdk_sky130.tools.ngspice import Vectors
from neuro130.verification.amplifiers.bench import Codes, FrontEnd, bench
from neuro130.verification.amplifiers.chopper.model import settled_start
from neuro130.verification.amplifiers.response import Curve, differential_output
from neuro130.verification.amplifiers.transients import CONFIGURED_S, configured_late, run_transient

PERIOD_S = CLOCK.period_s
# Tighter tolerances would slow each clock edge.
_OPTIONS = ".option method=gear abstol=1e-12 reltol=1e-3"
_STEP_S = 2e-6
_SAVED = "v(out_p)", "v(out_n)", "i(vamplifier)"
_FINE = 16  # means in a period, when tones are read
_METER_F = 1e-9
_TIMEOUT_S = 3600


@dataclass(frozen=True)
class Waves:
    vectors: Vectors

    @property
    def output_v(self) -> Curve:
        return differential_output(self.vectors)

    @property
    def input_coulombs(self) -> Curve:
        """That have passed from one input to the other, under `metered_inputs`."""
        return np.asarray(self.vectors["v(charge)"] * _METER_F)

    def means(self, values: Curve, edges_s: Curve) -> Curve:
        time_s = self.vectors["time"]
        area = np.r_[0, np.cumsum(np.diff(time_s) * (values[1:] + values[:-1]) / 2)]
        return np.asarray(np.diff(np.interp(edges_s, time_s, area)) / np.diff(edges_s))

    def phasors(self, values: Curve, periods: int, cycles: Sequence[int]) -> Curve:
        """Of the tones that go round `cycles` times in the last `periods`. A sine's angle is 0."""
        end_s, count = self.vectors["time"][-1], periods * _FINE
        edges_s = np.linspace(end_s - periods * PERIOD_S, end_s, count + 1)
        turns = np.outer(cycles, edges_s[1:] + edges_s[:-1]) / 2 / periods / PERIOD_S
        sums = np.exp(-2j * np.pi * turns) @ self.means(values, edges_s)
        return np.asarray(2j * sums / count / np.sinc(np.array(cycles) / count))


def sine(peak: float, frequency_hz: float) -> str:
    """A term of a behavioural source."""
    return f"{peak:.6g}*sin({2 * np.pi * frequency_hz:.12g}*time)"


def inputs(differential: str, common: str = "0") -> str:
    return (
        f"bin_p in_p 0 v=({common})+({differential})/2\n"
        f"bin_n in_n 0 v=({common})-({differential})/2"
    )


def metered_inputs(differential: str) -> str:
    """The current is spikes, which only the simulator's own integration adds up exactly."""
    cards = (
        f"bhalf half 0 v=({differential})/2\nein_p in_p 0 half 0 1\nein_n 0 in_n half 0 1",
        "fcharge_p charge 0 ein_p 0.5\nfcharge_n charge 0 ein_n 0.5",
        f"ccharge charge 0 {_METER_F}\nrcharge charge 0 1e12\n.ic v(charge)=0",
    )
    return "\n".join(cards)


def transient(
    front_end: FrontEnd,
    codes: Codes,
    corner: Corner,
    stimulus: str,
    end_s: float,
    folder: Path,
    *,
    saved: Iterable[str] = (),
    in_amplifier: Iterable[str] = (),
    power_up: str | None = None,
    reset: str = "dc 0",
    step_s: float = _STEP_S,
) -> Waves:
    """From the settled state, or with `power_up` from nothing and the registers' reset values."""
    cards = "\n".join((stimulus, _OPTIONS, f".save {' '.join((*_SAVED, *saved))}"))
    inside = (*in_amplifier, *([] if power_up else settled_start(front_end)))
    netlist = bench(
        front_end, codes, corner, cards, in_amplifier=inside, power_up=power_up, reset=reset
    )
    if power_up:
        netlist = configured_late(netlist, front_end, codes, CONFIGURED_S)
    return Waves(run_transient(netlist, step_s, end_s, corner, folder, _TIMEOUT_S))
