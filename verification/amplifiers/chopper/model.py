"""The `chopper` amplifier as a periodic linear network, about its settled state."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neuro130.analog.amplifiers.chopper import SERVO_SHARE
from neuro130.analog.amplifiers.chopper_switches import CLOCK
from neuro130.pdk_sky130.netlist.spice import node
from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers.bench import Codes, FrontEnd, bench, run
from neuro130.verification.amplifiers.noise import Noise, band_power
from neuro130.verification.amplifiers.performance import node_voltages
from neuro130.verification.amplifiers.response import Curve, Response
from neuro130.verification.periodic.elements import GROUND, Element, capacitor, resistor
from neuro130.verification.periodic.linearise import Placed, linearise
from neuro130.verification.periodic.solver import Network, Sensitivity

CLOCK_HZ = 1 / CLOCK.period_s
SWEEP_HZ = np.geomspace(1e-3, 2e5, 84)
OUTPUT = {"out_p": 1.0, "out_n": -1.0}
# An ampere into a net that an ohm holds is a volt there.
HELD_OHMS = 1.0
DIFFERENTIAL = {"tissue_p": 0.5, "tissue_n": -0.5}
_PHASES_S = CLOCK.high_s, CLOCK.period_s - CLOCK.high_s  # a period begins as the clock rises
_SETTLING_SIEMENS = 1e-8


def settled_start(front_end: FrontEnd) -> list[str]:
    """Cards for the inside of the amplifier that act in an operating point, and never after.

    The loop is closed only while the clock runs, and the servo takes seconds. So these hold the
    balance of charge at the summing nodes that the running amplifier would reach.
    """
    servo = f"v(servo_p,servo_n)*{SERVO_SHARE}+v(in_p,in_n)"
    error = f"v(out_p,out_n)-{front_end.parameters.gain:.6g}*({servo})"
    return [f"bsettled sum_n sum_p i=(time>0?0:{_SETTLING_SIEMENS})*({error})"]


def source(side: str) -> Iterator[Element]:
    """Holds `tissue_<side>`, and joins it to the input through an ohm that shows the current."""
    yield resistor("source", f"tissue_{side}", GROUND, HELD_OHMS)
    yield resistor("lead", f"tissue_{side}", f"in_{side}", HELD_OHMS)


def network(*groups: Iterable[Element]) -> Network:
    return Network((element for group in groups for element in group), _PHASES_S)


@dataclass(frozen=True)
class Model:
    """Nets have the names of `bench`'s nodes."""

    front_end: FrontEnd
    amplifier: tuple[Element, ...]  # with its load. Rails and bias lines are not yet held
    bias: tuple[Element, ...]  # empty without mismatch, which alone lets it reach the output
    voltages: dict[str, float]  # with the clock low

    @property
    def on_quiet_lines(self) -> list[Element]:
        """With the supply, the bias lines and the controls held still."""
        placed = amplifier_in_bench(self.front_end)
        ports = (p for p in self.front_end.amplifier.ports if not p.startswith(("in_", "out_")))
        still = dict.fromkeys(map(placed.outside, ports), GROUND)
        return [element.on(still) for element in self.amplifier]

    @property
    def driven(self) -> Network:
        return network(self.on_quiet_lines, source("p"), source("n"))

    @property
    def shared_nets(self) -> dict[str, str]:
        """Joins the amplifier to the bias's lines, and holds the controls of both still."""
        front_end = self.front_end
        controls = (*front_end.register_bits, "enable", "amplifier_reset", CLOCK.port)
        nets = dict.fromkeys(map(node, (*controls, *front_end.idle_ports)), GROUND)
        return nets | {f"local_{line}": nets.get(line, line) for line in front_end.bias_lines}

    @property
    def on_shared_bias(self) -> list[Element]:
        """With its share of the bias, both fed from `vdd`, which is not yet held."""
        nets = self.shared_nets | {"vdd_bias": "vdd", "vdd_amplifier": "vdd"}
        share = (element.scaled(1 / self.front_end.channels) for element in self.bias)
        return [element.on(nets) for element in (*self.amplifier, *share)]


def amplifier_in_bench(front_end: FrontEnd) -> Placed:
    nets = {line: f"local_{line}" for line in front_end.bias_lines}
    return Placed("xa", front_end.amplifier, nets | {"vdda": "vdd_amplifier", "vssa": GROUND})


def measure_model(
    front_end: FrontEnd,
    codes: Codes,
    corner: Corner,
    folder: Path,
    *,
    offset_v: float = 0,
    in_amplifier: Iterable[str] = (),
) -> Model:
    """With `offset_v` on one electrode, and the servo settled on it."""
    stimulus = f"vin_p in_p 0 {offset_v:.6g}\nvin_n in_n 0 0"
    cards = (*settled_start(front_end), *in_amplifier)
    netlist = bench(front_end, codes, corner, stimulus, in_amplifier=cards)
    analyses = {"low": "op", "high": f"alter v{CLOCK.port} dc={corner.supply_v}\nop"}
    low, high = map(node_voltages, run(netlist, analyses, corner, folder / "rest").values())
    blocks = [amplifier_in_bench(front_end)]
    # The bias draws its mismatch first.
    if corner.mismatch_seed is not None:
        blocks.insert(0, Placed("xb", front_end.bias, {"vdda": "vdd_bias", "vssa": GROUND}))
    elements = linearise(blocks, (high, low), corner, folder / "devices")
    loads = (capacitor("xa.load", net, GROUND, front_end.load_f) for net in OUTPUT)
    amplifier, bias = ([e for e in elements if e.name.startswith(b)] for b in ("xa.", "xb."))
    return Model(front_end, (*amplifier, *loads), tuple(bias), low)


def response_of(output: Sensitivity) -> Response:
    return Response(output.frequency_hz, output.transfer(DIFFERENTIAL))


def admittance_of(driven: Network, frequency_hz: Curve = SWEEP_HZ) -> Response:
    """Of each input to ground, under a differential drive."""
    leads = {"tissue_p": 1.0, "in_p": -1.0, "tissue_n": -1.0, "in_n": 1.0}
    current = driven.sensitivity(leads, frequency_hz).transfer(DIFFERENTIAL) / HELD_OHMS
    return Response(frequency_hz, current)


def _role(element: Element) -> str:
    return element.name.removeprefix("xa.").split(".")[0].removesuffix("_p").removesuffix("_n")


def noise_of(output: Sensitivity, band_hz: tuple[float, float]) -> Noise:
    """The bias generator's noise is left out: it is common to both halves."""
    frequency_hz, parts = output.frequency_hz, dict[str, Curve]()
    to_floor = np.zeros(len(frequency_hz))
    for element in output.network.elements:
        kinds = {}
        if any(element.white):
            kinds["thermal"] = output.white(element, element.white)
            shortfall = np.maximum(np.subtract(element.floor, element.white), 0)
            to_floor += output.white(element, shortfall.tolist())
        if any(element.flicker):
            kinds["flicker"] = output.flicker(element)
        for kind, power in kinds.items():
            name = f"{_role(element)}.{kind}"
            parts[name] = parts.get(name, 0) + power
    total = np.sum([*parts.values()], axis=0)
    powers = {name: band_power(frequency_hz, power, band_hz) for name, power in parts.items()}
    ranked = sorted(powers, key=lambda name: -powers[name])
    budget = {n: math.sqrt(powers[n]) for n in ranked if powers[n] > 1e-4 * sum(powers.values())}
    return Noise(frequency_hz, np.sqrt(total), np.sqrt(total + to_floor), budget, {}, band_hz)
