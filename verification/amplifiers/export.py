"""Write `front_end_<mode>.spice`: the amplifier on its real bias, for a user's own bench."""

import re
from dataclasses import replace
from pathlib import Path

from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.files import write_text
from neuro130.verification.amplifiers.bench import (
    OPTIONS,
    FrontEnd,
    clock_source,
    instance,
    nodesets,
    subcircuit,
)
from neuro130.verification.amplifiers.idle_ports import hold
from neuro130.verification.amplifiers.noise import omitted_sources
from neuro130.verification.amplifiers.performance import Performance

_HEADER = """\
* neuro130 front end: one {topology} amplifier ({source}) on vdd, with the modulator's load,
* and the shared bias generator on vdd_shared. Supplies are 1.8 V above vss.
* Registers: lowpass={codes.lowpass} highpass={codes.highpass} trim={codes.trim} \
segments={codes.segments}
* reference_trim={codes.reference_trim} here, whatever tuning.json holds. It sets the converter's
* reference, which reaches no amplifier, so it moves only the current on vdd_shared, slightly.
* Load the models first:  .lib <path>/continuous/sky130.lib.spice tt
* In .spiceinit:          set ngbehavior=hsa
*                         set ng_nomodcheck
* The sources marked "Noise" are live. They were sized at tt, 27 C and these registers.
* The default gmin would swamp the teraohm feedback resistors:"""
_CLOCKED = """\
* This amplifier has a clock, which runs in .tran alone. .ac and .noise see it frozen, and so give
* neither its response nor its noise. In .tran, "method=gear abstol=1e-12" saves much time."""


def front_end_netlist(front_end: FrontEnd, performance: Performance) -> str:
    """`performance` gives the register codes, and the noise that the models omit."""
    codes, supply_v = performance.codes, performance.corner.supply_v
    amplifier = replace(front_end.amplifier, name="front_end_amplifier")
    bias = replace(front_end.bias, name="front_end_bias")
    nets = {port: "vdd_shared" if codes.bit(port) else "vss" for port in front_end.register_bits}
    nets |= {"enable": "vdd_shared", "amplifier_reset": "vss", "vssa": "vss"}
    nets |= {"in_p": "inp", "in_n": "inn", "out_p": "outp", "out_n": "outn"}
    hints = nodesets(amplifier, front_end.starting_voltages(supply_v))
    topology = front_end.parameters.topology
    return "\n".join(
        (
            _HEADER.format(topology=topology, source=front_end.source, codes=codes),
            OPTIONS,
            _CLOCKED if front_end.hints.clocks else "",
            ".subckt front_end inp inn outp outn vdd vdd_shared vss",
            instance("xamplifier", amplifier, {**nets, "vdda": "vdd"}),
            instance("xbias", bias, {**nets, "vdda": "vdd_shared"}),
            *hold(front_end.idle_ports, "vdd_shared", "vss", dict(front_end.controls)),
            *(f"cload_{net} {net} vss {front_end.load_f:.6g}" for net in ("outp", "outn")),
            *(clock_source(clock, "vss", supply_v) for clock in front_end.hints.clocks),
            ".ends\n",
            subcircuit(amplifier, (*omitted_sources(performance.noise), *hints)),
            front_end.shared_bias(supply_v, bias.name),
        )
    )


def write_front_end(front_end: FrontEnd, mode: str, performance: Performance, folder: Path) -> Path:
    if not re.fullmatch(r"[\w-]+", mode):
        raise InputError(f"the mode name {mode!r} may hold only letters, digits, _ and -")
    path = folder / f"front_end_{mode}.spice"
    write_text(path, front_end_netlist(front_end, performance))
    return path
