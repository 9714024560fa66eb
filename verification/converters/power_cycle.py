"""The converter's start from 0 V, its power-down, and its return."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neuro130.verification.converters.bench import HIGH, ModulatorBench, inside

_RAMP_S = 100e-6
_PHASE_S = 1.2e-3  # each of: starting, powered down, starting again
# A quasi-static model fills a 20 µm channel at once, which a sharper edge turns into volts.
_EDGE_S = 300e-9
_SETTLED = 0.002


@dataclass(frozen=True)
class PowerCycle:
    """A time is infinite if the circuit never came to the bench's operating point."""

    start_s: float
    wake_s: float
    powered_down: float  # the supply current, against that when enabled


def measure_power_cycle(bench: ModulatorBench, folder: Path) -> PowerCycle:
    """With no initial conditions. The logic enables every channel as it comes out of reset."""
    ramp = f"0 0 1u 0 {_RAMP_S} {HIGH}"
    off_s, on_s, end_s = _PHASE_S * np.arange(1, 4)
    off, on = f"{off_s} {HIGH} {off_s + _EDGE_S} 0", f"{on_s} 0 {on_s + _EDGE_S} {HIGH}"
    sources = {
        "integrator_reset": f"pwl({ramp})",
        "common": f"pwl(0 0 1u 0 {_RAMP_S} {bench.common_mode_v})",
        "enable": f"pwl({ramp} {off} {on})",
    }
    analysis = {"cycle": f"tran 10u {end_s}"}
    # Steps of microseconds would keep a latch metastable, where a real one falls at once.
    run = bench.run(sources, bench.park, analysis, folder, supply=f"pwl({ramp})")["cycle"]
    time_s, at_rest = run["time"], dict(bench.voltages)
    watched = map(inside, bench.settle_last)
    astray = np.any([np.abs(run[f"v({n})"] / at_rest[n] - 1) > _SETTLED for n in watched], axis=0)

    def settling_s(start_s: float, stop_s: float) -> float:
        phase = (time_s >= start_s) & (time_s < stop_s)
        last_s = time_s[phase & astray].max(initial=start_s)
        return float(last_s - start_s) if last_s < time_s[phase].max() else float("inf")

    enabled_a, disabled_a = np.interp((off_s - 1e-5, on_s - 1e-5), time_s, run["i(vchannel)"])
    return PowerCycle(settling_s(0, off_s), settling_s(on_s, end_s), float(disabled_a / enabled_a))
