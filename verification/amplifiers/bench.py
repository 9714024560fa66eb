"""One amplifier on the real bias generator, with its register bits tied: the base of each bench."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, cast

from neuro130.analog.amplifiers.hints import Clock, SimulationHints
from neuro130.analog.amplifiers.local_bias import CHANNEL_RESET
from neuro130.analog.amplifiers.parameters import AmplifierParameters
from neuro130.analog.bias.generator import (
    TRIM_RESET,
    BiasParameters,
    bias_starting_voltages,
)
from neuro130.analog.bias.reference import REFERENCE_TRIM_RESET, Reference
from neuro130.analog.converters.parameters import DEFAULT_ARCHITECTURE
from neuro130.digital.tuning import Tuning
from neuro130.pdk_sky130.circuit import Circuit, Fet, Parasitic
from neuro130.pdk_sky130.entry_points import AMPLIFIERS, CONVERTERS, installed_part
from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.netlist.spice import node, simulation_netlist
from neuro130.pdk_sky130.process.models import Corner
from neuro130.pdk_sky130.tools.ngspice import TERAOHM_OPTIONS, Vectors, simulate
from neuro130.verification.amplifiers.idle_ports import hold, idle_ports
from neuro130.verification.couplings import grounded_couplings
from neuro130.verification.results import Source

if TYPE_CHECKING:
    from neuro130.verification.amplifiers.testbench import Testbench

NOMINAL = Corner()
DIFFERENTIAL_INPUT = "vin_p in_p 0 dc 0 ac 0.5\nvin_n in_n 0 dc 0 ac -0.5"
# Newton's method needs about 100 rounds here, and the fallback costs ten times that.
OPTIONS = f"{TERAOHM_OPTIONS} itl1=300"
TIMEOUT_S = 600
_CLOCK_EDGE_S = 5e-9
_OXIDE_F_PER_UM2 = 8.4e-15
_STREET_F = 30e-15
_SMALL_COUPLING_F = 5e-15
_CHANNELS_WHILE_SHUNTED = 16
_DRIVEN = ("in_p", "in_n", "out_p", "out_n", "enable")
NEVER_S = 1e6  # a clock's delay that holds it low
_SHUNT_SENSOR = """\
isensor 0 unshunted 1p
gsensor unshunted 0 unshunted 0 1p
dsensor 0 unshunted bare_junction
.model bare_junction d is=1e-24"""


class Codes(NamedTuple):
    """Register values. The trims belong to a chip, the others to a mode."""

    lowpass: int
    highpass: int
    trim: int = TRIM_RESET
    segments: int = 0
    reference_trim: int = REFERENCE_TRIM_RESET

    @classmethod
    def of(cls, tuning: Tuning, mode: str) -> "Codes":
        """As the driver sets them. A trim that the tuning lacks keeps its reset value."""
        return cls(**tuning.bands[mode].codes, **tuning.trims)

    def bit(self, port: str) -> int:
        register, _, index = port.rstrip("]").partition("[")
        return int(getattr(self, register)) >> int(index) & 1


def modulator_load_f(modulator: Circuit) -> float:
    """The most that the modulator puts on an output: whole gate oxides, and all the wire."""
    fets = (part for part in modulator.parts if isinstance(part, Fet) and part.g == "in_p")
    gates_um2 = sum(fet.w_um * fet.l_um * fet.fingers for fet in fets)
    wire_f = sum(farads for a, b, farads in modulator.parasitics if "in_p" in (a, b))
    return _OXIDE_F_PER_UM2 * gates_um2 + wire_f + _STREET_F


@dataclass(frozen=True)
class FrontEnd:
    """The circuits under test, as schematics or as extracted, and what surrounds them."""

    parameters: AmplifierParameters
    amplifier: Circuit
    bias: Circuit
    hints: SimulationHints
    testbench: "Testbench"
    reference: Reference
    """The converter's, within `bias`."""
    load_f: float = 300e-15
    """On each output: `modulator_load_f`."""
    channels: int = 16
    """That share the bias."""
    supply_ohms: float = 20.0
    """In each of the two supply lines that neighbours share. Only crosstalk sees it."""
    drop_ohms: float = 0.0
    """The farthest channel's drop in supply and ground together, over each channel's current."""
    drops_v: tuple[float, float] = (0.0, 0.0)
    """How far the bias generator's supply is above the amplifier's, and its ground below."""
    reset_port: str = "amplifier_reset"
    """The control that a bench's reset drives."""
    neighbours: tuple[Parasitic, ...] = ()
    """Capacitance from the net `a` of an amplifier to the net `b` of the next."""
    amplifier_start: tuple[tuple[str, float], ...] = ()
    """Voltages of a solution nearby, to start from in place of the rough ones."""
    bias_start: tuple[tuple[str, float], ...] = ()
    controls: tuple[tuple[str, int], ...] = ()
    """Fields and channel bits, beside the `Codes`, that are not at their reset values."""
    wired: tuple[str, ...] = ()
    """Test pins that the bench's stimulus connects. Any other is bled to ground."""

    @classmethod
    def schematic(
        cls, parameters: AmplifierParameters, bias: BiasParameters | None = None
    ) -> "FrontEnd":
        """For scripts: that of an installed topology, beside the default converter's reference."""
        reference = installed_part(CONVERTERS, DEFAULT_ARCHITECTURE).reference
        part = installed_part(AMPLIFIERS, parameters.topology)
        return cast(FrontEnd, part.schematic(parameters, bias or BiasParameters(), reference))

    def with_clocks(self, *clocks: Clock) -> "FrontEnd":
        return replace(self, hints=replace(self.hints, clocks=clocks))

    def with_controls(self, **values: int) -> "FrontEnd":
        return replace(self, controls=tuple((dict(self.controls) | values).items()))

    def with_own_reset(self) -> "FrontEnd":
        """Reset by the channel's own bit, if the amplifier takes it."""
        has_own = CHANNEL_RESET in self.amplifier.ports
        return replace(self, reset_port=CHANNEL_RESET) if has_own else self

    def with_clock_from(self, delay_s: float) -> "FrontEnd":
        """The same circuits, with the clock held low until then."""
        return self.with_clocks(*(each._replace(delay_s=delay_s) for each in self.hints.clocks))

    @property
    def source(self) -> Source:
        return "extracted" if self.amplifier.parasitics and self.bias.parasitics else "schematic"

    @property
    def bias_lines(self) -> tuple[str, ...]:
        return tuple(port for port in self.amplifier.ports if port.startswith("bias_"))

    @property
    def register_bits(self) -> tuple[str, ...]:
        ports = dict.fromkeys((*self.bias.ports, *self.amplifier.ports))
        return tuple(p for p in ports if "[" in p and p.partition("[")[0] in Codes._fields)

    @property
    def idle_ports(self) -> list[str]:
        """Controls and test pins for which a bench has no source."""
        clocks = (clock.port for clock in self.hints.clocks)
        driven = (*_DRIVEN, self.reset_port, *self.register_bits, *clocks, *self.wired)
        return idle_ports((self.bias, self.amplifier), driven)

    def starting_voltages(self, supply_v: float) -> dict[str, float]:
        """Of the amplifier's nets."""
        drops = {net: supply_v - drop for net, drop in self.hints.starting_drops.items()}
        hints = dict(self.amplifier_start) or {**self.hints.starting_voltages, **drops}
        return hints | _rails(self.amplifier, supply_v)

    def shared_bias(self, supply_v: float | None, name: str | None = None) -> str:
        """The bias generator's `.subckt`, with starting hints if the supply is given."""
        bias = replace(_with_grounded_strays(self.bias), name=name or self.bias.name)
        if supply_v is None:
            return subcircuit(bias)
        hints = dict(self.bias_start) or bias_starting_voltages(supply_v, self.reference)
        return subcircuit(bias, nodesets(bias, hints | _rails(bias, supply_v)))


def _rails(circuit: Circuit, supply_v: float) -> dict[str, float]:
    """A supply behind its wire's resistance needs a hint, or the first guess pulls it down."""
    wired = dict(circuit.port_ohms)
    return {net: volts for net, volts in (("vdda", supply_v), ("vssa", 0.0)) if net in wired}


def _with_grounded_strays(bias: Circuit) -> Circuit:
    """Move the small couplings among the bias's inner nets to ground, for a third of the time."""

    def is_kept(coupling: Parasitic) -> bool:
        a, b, farads = coupling
        return farads >= _SMALL_COUPLING_F or "bias_" in (a[:5], b[:5])

    return replace(bias, parasitics=grounded_couplings(bias.parasitics, is_kept))


def subcircuit(circuit: Circuit, inside: Iterable[str] = ()) -> str:
    """A flat circuit's `.subckt`, with more cards inside it."""
    body, end, _ = simulation_netlist(circuit).rpartition(".ends")
    return "".join((body, *(f"{card}\n" for card in inside), end, "\n"))


def instance(name: str, circuit: Circuit, nets: Mapping[str, str]) -> str:
    """A port that `nets` leaves out joins the net of its own name."""
    return f"{name} {' '.join(node(nets.get(p, p)) for p in circuit.ports)} {circuit.name}"


def nodesets(circuit: Circuit, volts: Mapping[str, float]) -> list[str]:
    """Cards for the inside of the circuit."""
    nets = set(circuit.nets)
    return [f".nodeset v({node(net)})={value:.4f}" for net, value in volts.items() if net in nets]


def clock_source(clock: Clock, ground: str, high_v: float) -> str:
    port, period_s, high_s, delay_s = clock
    timing = (delay_s, _CLOCK_EDGE_S, _CLOCK_EDGE_S, high_s - _CLOCK_EDGE_S, period_s)
    pulse = " ".join(f"{value:.9g}" for value in (0, high_v, *timing))
    return f"v{port} {port} {ground} dc 0 pulse({pulse})"


def channel(front_end: FrontEnd, name: str, nets: Mapping[str, str]) -> str:
    """An amplifier with its load."""
    outputs = (nets.get(port, port) for port in ("out_p", "out_n"))
    loads = (f"cload_{net} {net} 0 {front_end.load_f:.6g}" for net in outputs)
    return "\n".join((instance(name, front_end.amplifier, nets), *loads))


def _shared_lines(front_end: FrontEnd) -> Iterator[str]:
    """Each line also feeds the other channels, which draw what this one draws.

    While ngspice seeks an operating point it shunts every junction, and many copies of that
    current would pull the lines down. So all but a few wait until `unshunted` has risen to 1 V.
    """
    late = max(front_end.channels - _CHANNELS_WHILE_SHUNTED, 0)
    if late:
        yield _SHUNT_SENSOR
    for line in front_end.bias_lines:
        yield f"v{line} {line} local_{line} 0"
        yield f"f{line} {line} 0 v{line} {front_end.channels - late - 1}"
        if late:
            yield f"b{line} {line} 0 i={late}*i(v{line})*v(unshunted)"


def bench(
    front_end: FrontEnd,
    codes: Codes,
    corner: Corner,
    stimulus: str = DIFFERENTIAL_INPUT,
    *,
    power_up: str | None = None,
    reset: str = "dc 0",
    enable: str | None = None,
    in_amplifier: Iterable[str] = (),
    rails: tuple[str, str] = ("vdd_amplifier", "0"),
) -> str:
    """The amplifier `xa`, fed through `vamplifier`, and the bias `xb`, fed through `vbias`.

    `power_up` is a waveform for the supply, and takes away the simulator's starting hints.
    `enable` is a waveform between 0 and 1.
    `vripple` moves the analog supply alone. `rails` are the amplifier's supply nets.
    """
    amplifier, bias, supply_v = front_end.amplifier, front_end.bias, corner.supply_v
    amplifier_nets = {line: f"local_{line}" for line in front_end.bias_lines}
    amplifier_nets["vdda"], amplifier_nets["vssa"] = rails
    supply_drop_v, ground_rise_v = front_end.drops_v
    bits = {node(port): codes.bit(port) for port in front_end.register_bits}
    hints = [] if power_up else nodesets(amplifier, front_end.starting_voltages(supply_v))
    return "\n".join(
        (
            OPTIONS,
            subcircuit(amplifier, (*in_amplifier, *hints)),
            front_end.shared_bias(None if power_up else supply_v),
            f"vsupply vdd_digital 0 {power_up or supply_v}",
            "vripple vdd vdd_digital dc 0 ac 0",
            "vamplifier vdd vdd_amplifier 0",
            f"vbias vdd vdd_bias {-supply_drop_v or 0:.6g}",
            *([f"vrise 0 vss_bias {ground_rise_v:.6g}"] if ground_rise_v else []),
            *(f"e{net} {net} 0 vdd_digital 0 {value}" for net, value in bits.items()),
            f"venable enabled 0 {enable or 1}",
            "benable enable 0 v=v(enabled)*v(vdd_digital)",
            f"vreset {front_end.reset_port} 0 {reset}",
            *hold(front_end.idle_ports, "vdd_digital", "0", dict(front_end.controls)),
            *(clock_source(clock, "0", supply_v) for clock in front_end.hints.clocks),
            instance(
                "xb", bias, {"vdda": "vdd_bias", "vssa": "vss_bias" if ground_rise_v else "0"}
            ),
            *_shared_lines(front_end),
            channel(front_end, "xa", amplifier_nets),
            stimulus,
        )
    )


def set_codes(front_end: FrontEnd, codes: Codes) -> str:
    """Control lines that rewrite the registers of a running `bench`."""
    return "\n".join(f"alter e{node(p)} gain={codes.bit(p)}" for p in front_end.register_bits)


def drive(in_p: float = 0, in_n: float = 0, ripple: float = 0) -> str:
    """Control lines that set the small-signal sources of a running `bench`."""
    levels = {"vin_p": in_p, "vin_n": in_n, "vripple": ripple}
    return "\n".join(f"alter @{source}[acmag]={level}" for source, level in levels.items())


def run(
    netlist: str,
    analyses: Mapping[str, str],
    corner: Corner,
    folder: Path,
    timeout_s: float = TIMEOUT_S,
) -> dict[str, Vectors]:
    results = simulate(netlist, analyses, corner, folder, timeout_s)
    log = folder / "ngspice.log"
    # ngspice's last resort takes the end of a short transient for the operating point.
    if "Transient op" in log.read_text(errors="replace"):
        raise ToolError("ngspice found no operating point", log)
    return results
