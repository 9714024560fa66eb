"""Start the simulator from a solution nearby.

From rough voltages, Newton's method loses the teraohm nodes in many corners, and ngspice's
fallback then takes thirty times as long, once for each analysis. Hints change no result.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from neuro130.analog.bias.generator import SWITCHED_NETS
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers.bench import Codes, FrontEnd, bench, run
from neuro130.verification.amplifiers.performance import node_voltages

_LOGIC_LEVEL_V = 0.02


def hinted(front_end: FrontEnd, voltages: Mapping[str, float]) -> FrontEnd:
    """Take a `bench`'s operating point, but for the nets that other codes would switch."""
    highest_v = voltages["vdd"] - _LOGIC_LEVEL_V

    def of(
        instance: str, circuit: Circuit, ports: tuple[str, ...]
    ) -> tuple[tuple[str, float], ...]:
        nodes = {net: f"{instance}.{net}".lower() for net in circuit.nets}
        nodes |= {port: port for port in circuit.ports if port.startswith(ports)}
        found = {net: voltages[name] for net, name in nodes.items() if name in voltages}
        return tuple(
            (net, round(volts, 4))
            for net, volts in found.items()
            if _LOGIC_LEVEL_V < volts < highest_v and not net.startswith(SWITCHED_NETS)
        )

    return replace(
        front_end,
        amplifier_start=of("xa", front_end.amplifier, ("out_",)),
        bias_start=of("xb", front_end.bias, ("bias_",)),
    )


def solved(front_end: FrontEnd, codes: Codes, corner: Corner, folder: Path) -> FrontEnd:
    """`hinted` with the operating point at `corner`, found without the wiring's capacitance."""
    amplifier, bias = (replace(c, parasitics=()) for c in (front_end.amplifier, front_end.bias))
    netlist = bench(replace(front_end, amplifier=amplifier, bias=bias), codes, corner)
    return hinted(
        front_end, node_voltages(run(netlist, {"op": "op"}, corner, folder / "start")["op"])
    )
