"""What static timing assumes of the world around the digital part, and what it must cover."""

from collections.abc import Iterable, Iterator, Mapping

from neuro130.digital.design import CLOCKS_PER_SPI_BIT, DigitalParameters
from neuro130.digital.netlist import CONSTANTS, Gate, Netlist
from neuro130.digital.user_block import USER_PIN
from neuro130.layout.macro.clocks import is_clock_port
from neuro130.verification.timing.netlist import COMPARATOR, FlatChip, flat_name
from neuro130.verification.timing.ripple import CHANNEL, reached, ripple_clocks
from neuro130.verification.timing_pads import DUTY_ERROR, JITTER_NS, CoreDelays

VARIATION = 0.05  # of every delay, early against late: across the die, and crosstalk
INPUT_SLEW_NS = 1.0
PORT_LOAD_PF = 1.0
DECISION_NS = 30.0  # from the rise of `sample` to the comparator's answer
SERIAL_SHARE = 0.25  # of a period, after the falling edge: the serial data are then valid
_ASYNCHRONOUS = ("reset_n", "spi_clk", "spi_select_n", "spi_mosi", "sync_in")

COMPARATOR_LIBERTY = f"""\
library (analog) {{
  delay_model : table_lookup;
  time_unit : "1ns";
  capacitive_load_unit (1, pf);
  input_threshold_pct_rise : 50; input_threshold_pct_fall : 50;
  output_threshold_pct_rise : 50; output_threshold_pct_fall : 50;
  slew_lower_threshold_pct_rise : 20; slew_lower_threshold_pct_fall : 20;
  slew_upper_threshold_pct_rise : 80; slew_upper_threshold_pct_fall : 80;
  cell ({COMPARATOR}) {{
    pin (CLK) {{ direction : input; clock : true; capacitance : 0; max_transition : 3; }}
    pin (Q) {{
      direction : output;
      timing () {{
        related_pin : "CLK";
        timing_type : rising_edge;
        cell_rise (scalar) {{ values ("{DECISION_NS}"); }}
        cell_fall (scalar) {{ values ("{DECISION_NS}"); }}
        rise_transition (scalar) {{ values ("{2 * INPUT_SLEW_NS}"); }}
        fall_transition (scalar) {{ values ("{2 * INPUT_SLEW_NS}"); }}
      }}
    }}
  }}
}}
"""


def _gate_before(netlist: Netlist, port: str) -> Gate:
    """The register or gate that drives a port through buffers."""
    drivers = netlist.drivers()
    gate = drivers[port]
    while len(gate.cell.inputs) == 1 and gate.nets["A"] in drivers:
        gate = drivers[gate.nets["A"]]
    return gate


def _gating_pins(netlist: Netlist, sources: set[str]) -> list[str]:
    """Each input that switches a clock from one of `sources` on and off."""
    clocks = reached(netlist, sources)
    return [
        f"{gate.name}/{pin}"
        for gate in netlist.gates
        for pin in gate.cell.inputs
        if gate.cell.function and gate.output in clocks and gate.nets[pin] not in clocks
    ]


def _in_every_channel(chip: FlatChip, pins: Iterable[str]) -> list[str]:
    uses = [use.name for use in chip.uses if use.macro.name == CHANNEL]
    return [flat_name(use, pin) for pin in pins for use in uses]


def _gated_by(channel: Netlist, pins: Iterable[str], net: str) -> list[str]:
    """Those of the gating pins that follow `net`."""
    nets = {f"{gate.name}/{pin}": on for gate in channel.gates for pin, on in gate.nets.items()}
    following = reached(channel, {net})
    return [pin for pin in pins if nets[pin] in following]


def _ripple_clocks(chip: FlatChip, periods: Mapping[str, float]) -> Iterator[str]:
    """Each stage may toggle on any clock, and is as late as all those before it make it."""
    for register, port, rising in ripple_clocks(chip):
        name, pins = register.output, _in_every_channel(chip, [f"{register.name}/Q"])
        yield (
            f"create_generated_clock -name {name} -source [get_ports {port}]"
            f" -edges {{{'1 3 5' if rising else '2 4 6'}}} [get_pins {{{' '.join(pins)}}}]"
        )
        for launch, capture in ((name, port), (port, name)):
            between = f"-from [get_clocks {launch}] -to [get_clocks {capture}]"
            duty_ns = DUTY_ERROR * periods[port] + JITTER_NS
            yield f"set_clock_uncertainty -setup {between} {duty_ns:.4f}"


def _comparator(chip: FlatChip) -> Iterator[str]:
    cell, channel = f"[get_lib_cells analog/{COMPARATOR}]", chip.built[CHANNEL].netlist
    yield "# A decision may be lost as soon as `sample` rises."
    yield f"set_timing_derate -early -cell_delay 0 {cell}"
    following = reached(channel, {"decision"})
    if any(gate.cell.storage and gate.nets["D"] in following for gate in channel.gates):
        return
    yield "# It only opens clock gates. The comparator's time is their setup, since the tool would"
    yield "# add a delay in a gate's enable to the latency of each clock that is made behind it."
    yield f"set_timing_derate -late -cell_delay 0 {cell}"
    gating = _gating_pins(channel, set(filter(is_clock_port, channel.inputs)))
    pins = " ".join(_in_every_channel(chip, _gated_by(channel, gating, "decision")))
    yield f"set_clock_gating_check -setup {DECISION_NS * (1 + VARIATION)} [get_pins {{{pins}}}]"


def _steady_enables(chip: FlatChip, serial_period: float) -> Iterator[str]:
    """The only enables of clock gates whose hold is not checked."""
    channel = chip.built[CHANNEL].netlist
    enable = str(_gate_before(channel, "enable").output)
    strobes = _gating_pins(channel, {"column_sample", "column_sample_clk"})
    yield "# A channel is switched on or off at any time. That may cut one strobe short."
    for pin in _in_every_channel(chip, _gated_by(channel, strobes, enable)):
        yield f"set_false_path -hold -to [get_pins {pin}]"
    if gates := _in_every_channel(chip, _gating_pins(channel, {"column_shift_clk"})):
        yield "# whole_frames proves that no pulse of the shift clock ends as shift_load changes."
        load = _gate_before(chip.built["controller"].netlist, "trunk_shift_load")
        yield (
            f"set_min_delay {-10 * serial_period:.4f}"
            f" -from [get_cells {flat_name('controller', load.name)}]"
            f" -to [get_pins {{{' '.join(gates)}}}]"
        )


def endpoints(chip: FlatChip) -> set[str]:
    """Every pin at which a path must be checked."""
    by_macro = {}
    for macro, built in chip.built.items():
        netlist = built.netlist
        by_macro[macro] = _gating_pins(
            netlist, set(filter(is_clock_port, netlist.inputs)) - {*_ASYNCHRONOUS}
        )
        by_macro[macro] += [
            f"{gate.name}/{pin}"
            for gate in netlist.gates
            for pin in gate.cell.inputs
            if gate.cell.storage and pin != gate.cell.storage.clock
            if gate.nets[pin] not in CONSTANTS
        ]
    pins = {flat_name(use.name, pin) for use in chip.uses for pin in by_macro[use.macro.name]}
    return pins | set(chip.outputs)


def port_delays(parameters: DigitalParameters, slacks_ns: Mapping[str, float]) -> CoreDelays:
    """What `constraints` allows each port, less the slack that it was left with."""

    def allowed_ns(share: float, clock_hz: float) -> float:
        return 1e9 * (share - DUTY_ERROR) / clock_hz - JITTER_NS

    serial_hz = parameters.max_serial_clock
    return CoreDelays(
        allowed_ns(SERIAL_SHARE, serial_hz) - slacks_ns["serial_out"],
        allowed_ns(0.5 - SERIAL_SHARE, serial_hz) - slacks_ns["serial_in"],
        allowed_ns(0.5, parameters.clock) - slacks_ns["spi_miso"],
    )


def constraints(chip: FlatChip, parameters: DigitalParameters) -> Iterator[str]:
    periods = {"clk": 1e9 / parameters.clock, "serial_clk": 1e9 / parameters.max_serial_clock}
    for clock, period in periods.items():
        yield f"create_clock -name {clock} -period {period:.4f} [get_ports {clock}]"
    yield "# A register's output: high for one clock, once in each bit on the SPI pins."
    pulse = _gate_before(chip.built["controller"].netlist, "trunk_enable_clk")
    yield (
        f"create_generated_clock -name enable_clk -source [get_ports clk]"
        f" -edges {{2 4 {2 + 2 * CLOCKS_PER_SPI_BIT}}}"
        f" [get_pins {flat_name('controller', pulse.name)}/{pulse.cell.output}]"
    )
    yield "# What it takes stays still for at least one more clock."
    yield "set_multicycle_path 1 -hold -start -from [get_clocks clk] -to [get_clocks enable_clk]"
    yield from _ripple_clocks(chip, periods)
    yield "set_propagated_clock [all_clocks]"
    yield f"set_clock_uncertainty {JITTER_NS} [all_clocks]"
    for clock, period in periods.items():
        for launch, capture in (("rise", "fall"), ("fall", "rise")):
            edges = f"-{launch}_from [get_clocks {clock}] -{capture}_to [get_clocks {clock}]"
            yield f"set_clock_uncertainty {edges} {DUTY_ERROR * period + JITTER_NS:.4f}"
    yield "set_operating_conditions -analysis_type on_chip_variation"
    yield f"set_timing_derate -early {1 - VARIATION}"
    yield f"set_timing_derate -late {1 + VARIATION}"

    yield "# Between unrelated clocks there is no hold, and a path may take one period."
    yield f"create_clock -name outside -period {periods['clk']:.4f}"
    core = "{clk enable_clk}"
    for launch, capture, period in (
        (core, "serial_clk", periods["serial_clk"]),
        ("serial_clk", core, periods["clk"]),
        ("outside", "{clk serial_clk}", min(periods.values())),
    ):
        between = f"-from [get_clocks {launch}] -to [get_clocks {capture}]"
        yield f"set_max_delay {period:.4f} {between}"
        # A false path here would stop OpenSTA 2.0 from crediting common clock paths anywhere.
        yield f"set_min_delay {-10 * period:.4f} {between}"

    yield f"set_input_transition {INPUT_SLEW_NS} [all_inputs]"
    yield f"set_input_delay 0 -clock outside [get_ports {{{' '.join(_ASYNCHRONOUS)}}}]"
    valid = SERIAL_SHARE * periods["serial_clk"]
    yield f"set_input_delay -max {valid:.4f} -clock serial_clk -clock_fall [get_ports serial_in]"
    yield "set_input_delay -min 0 -clock serial_clk -clock_fall [get_ports serial_in]"
    for port in chip.outputs:
        if port == "serial_out":
            before = periods["serial_clk"] / 2 - valid
            yield f"set_output_delay -max {before:.4f} -clock serial_clk [get_ports {port}]"
            yield f"set_output_delay -min 0 -clock serial_clk [get_ports {port}]"
        else:
            clock = "serial_clk" if port == USER_PIN else "clk"
            yield f"set_output_delay 0 -clock {clock} [get_ports {port}]"
        if port in chip.core_ports:
            yield f"set_load {PORT_LOAD_PF} [get_ports {port}]"

    yield from _comparator(chip)
    yield from _steady_enables(chip, periods["serial_clk"])
