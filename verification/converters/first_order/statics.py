"""The modulator's currents and noise at DC, read through a short across its integrator."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from neuro130.analog.bias.reference import REFERENCE_TRIM
from neuro130.analog.converters.first_order import FULL_SCALE_V
from neuro130.pdk_sky130.netlist.spice import node
from neuro130.verification.converters.bench import inside
from neuro130.verification.converters.clamp import (
    FINE,
    GAIN_PROBE_V,
    amperes,
    clamp,
    held,
)
from neuro130.verification.converters.first_order.bench import Bench
from neuro130.verification.converters.noise import Floats

_STORE = f"""vstore store 0 0
estore_p {inside("store_p")} {inside("rest")} store 0 0.5
estore_n {inside("store_n")} {inside("rest")} store 0 -0.5"""
_STORE_STEP_V = 0.05
_STORE_STEPS = 8
_SPAN = 1.5  # of the sweep, in full scales: past the point where the transconductor saturates
_SWEEP_STEPS = 60
_SWING_STEP_V = 0.05
_SWING_STEPS = 16
_TRIM_STRIDE = 9
_NOISE = "noise v(read) vinput dec 4 0.1 100k\nsetplot previous"


@dataclass(frozen=True)
class Statics:
    """Currents are half the difference between the halves, positive where `sum_p` rises."""

    input_v: Floats
    current_a: Floats
    up_a: float
    down_a: float  # a magnitude
    swing_v: Floats  # across the integrator
    leak_a: Floats
    store_v: Floats  # across the offset store
    correction_a: Floats
    store_leak_a: float  # the most from either half
    supply_a: float

    @property
    def reference_a(self) -> float:
        return (self.up_a + self.down_a) / 2

    @property
    def leak_siemens(self) -> float:
        return float(self.leak_a[1] / self.swing_v[1])

    @property
    def siemens(self) -> float:
        low, high = np.interp((-GAIN_PROBE_V, GAIN_PROBE_V), self.input_v, self.current_a)
        return float(high - low) / (2 * GAIN_PROBE_V)

    @property
    def full_scale_v(self) -> float:
        """Where a straight line through small signals would reach the reference."""
        return self.reference_a / self.siemens

    @property
    def offset_v(self) -> float:
        return float(np.interp(0, self.input_v, self.current_a)) / self.siemens


@dataclass(frozen=True)
class Noise:
    """Densities at the input, squared: without the reference, and what the reference adds."""

    frequency_hz: Floats
    idle_v2_per_hz: Floats
    reference_v2_per_hz: Floats


def trimmed(bench: Bench, folder: Path) -> Bench:
    """The bench with the reference trim that brings its full scale nearest to FULL_SCALE_V."""
    supply_v, top = bench.corner.supply_v, (1 << len(REFERENCE_TRIM)) - 1
    bits = (
        f"btrim{bit} {node(port)} 0 v={supply_v}*"
        f"(floor((v(code)+0.5)/{1 << bit})-2*floor((v(code)+0.5)/{2 << bit}))"
        for bit, port in enumerate(REFERENCE_TRIM)
    )
    sweep = f"dc vcode 0 {top} {_TRIM_STRIDE}"
    runs = bench.run(
        dict.fromkeys(map(node, REFERENCE_TRIM), ""),
        "\n".join((clamp(), FINE, "vcode code 0 0", *bits)),
        {
            "low": held("vinput", -GAIN_PROBE_V, sweep),
            "high": held("vinput", GAIN_PROBE_V, sweep),
            "up": held("vreference_up", supply_v, sweep),
        },
        folder,
    )
    low, high, up = (amperes(runs[name]) for name in ("low", "high", "up"))
    full_scales_v = (up - (high + low) / 2) * 2 * GAIN_PROBE_V / (high - low)
    by_code = np.interp(np.arange(top + 1), np.arange(0, top + 1, _TRIM_STRIDE), full_scales_v)
    return replace(bench, trim=int(np.argmin(np.abs(by_code - FULL_SCALE_V))), voltages=())


def measure_statics(bench: Bench, folder: Path) -> Statics:
    end_v, supply_v = _SPAN * FULL_SCALE_V, bench.corner.supply_v
    step_v = end_v / _SWEEP_STEPS
    runs = bench.run(
        {"offset_clear": "0"},
        f"{clamp()}\n{_STORE}\n{FINE}",
        {
            # Outward from zero, where the starting voltages hold.
            "rising": f"dc vinput 0 {end_v + step_v / 2} {step_v}",
            "falling": f"dc vinput 0 {-end_v - step_v / 2} {-step_v}",
            "up": held("vreference_up", supply_v, "op"),
            "down": held("vreference_down", supply_v, "op"),
            "store": f"dc vstore 0 {_STORE_STEP_V * (_STORE_STEPS + 0.5)} {_STORE_STEP_V}",
            "leak": f"dc vclamp 0 {_SWING_STEP_V * (_SWING_STEPS + 0.5)} {_SWING_STEP_V}",
        },
        folder,
    )
    rising, leak, store = amperes(runs["rising"]), amperes(runs["leak"]), runs["store"]
    return Statics(
        input_v=step_v * np.arange(-_SWEEP_STEPS, _SWEEP_STEPS + 1),
        current_a=np.concatenate((amperes(runs["falling"])[:0:-1], rising)),
        up_a=float(amperes(runs["up"])[0] - rising[0]),
        down_a=float(rising[0] - amperes(runs["down"])[0]),
        swing_v=_SWING_STEP_V * np.arange(_SWING_STEPS + 1),
        leak_a=leak[0] - leak,
        store_v=_STORE_STEP_V * np.arange(_STORE_STEPS + 1),
        correction_a=amperes(store) - rising[0],
        store_leak_a=float(np.abs([store["i(estore_p)"], store["i(estore_n)"]]).max()),
        supply_a=-float(runs["rising"]["i(vchannel)"][0]),
    )


def measure_noise(bench: Bench, statics: Statics, folder: Path) -> Noise:
    runs = bench.run(
        {"input": "0 ac 1"},
        clamp(),
        {"idle": _NOISE, "pushed": held("vreference_up", bench.corner.supply_v, _NOISE)},
        folder,
    )
    idle, pushed = (
        (runs[name]["onoise_spectrum"] / statics.siemens) ** 2 for name in ("idle", "pushed")
    )
    return Noise(np.array(runs["idle"]["frequency"]), idle, np.maximum(pushed - idle, 0))
