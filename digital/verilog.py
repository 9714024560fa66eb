"""Each macro's Verilog. What repeats the register map or the converter's ports is generated."""

import functools

import jinja2

from neuro130.digital.parameters import DigitalParameters
from neuro130.digital.ports import Port
from neuro130.digital.registers import verilog_constants
from neuro130.digital.sources import RTL, Source
from neuro130.digital.user_block import USER_PIN
from neuro130.pdk_sky130.errors import InputError

_TEMPLATE = ".j2"
_RESET, _PATTERN = Port("reset_n", "output"), Port("pattern", "output", 2)


def _control_buses(parameters: DigitalParameters) -> tuple[Port, ...]:
    """All channel bits share one chain. If there are several, one wire selects each."""
    buses = tuple(Port(f"enable_{name}", "output") for name in ("clk", "load", "store"))
    count = len(parameters.register_map.channel_bits)
    return (*buses, Port("enable_select", "output", count)) if count > 1 else buses


@functools.cache
def _template(text: str) -> jinja2.Template:
    environment = jinja2.Environment(
        trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined
    )
    return environment.from_string(text)


def generated(source: Source, parameters: DigitalParameters) -> Source:
    """A template, whose name ends in .j2, filled in for a chip. Any other source stays as it is."""
    if not source.name.endswith(_TEMPLATE):
        return source
    control, converter = _control_buses(parameters), parameters.converter
    text = _template(source.text).render(
        map=converter.adapted(parameters.register_map),
        converter=converter,
        block=parameters.block,
        user_pin=USER_PIN,
        channel_ports=parameters.channel_ports,
        buses=(_RESET, *converter.buses, *converter.readout.buses, _PATTERN, *control),
        readout=converter.readout,
        control_buses=control,
    )
    return Source(source.name.removesuffix(_TEMPLATE), text)


def _own(parameters: DigitalParameters, *files: str) -> tuple[Source, ...]:
    return tuple(generated(Source.read(RTL / file), parameters) for file in files)


def channel_sources(parameters: DigitalParameters) -> tuple[Source, ...]:
    converter, readout = parameters.converter, parameters.converter.readout
    if converter.fixed_bits not in (None, parameters.max_bits):
        raise InputError(
            f"the codes of {converter.decimator.module} have {converter.fixed_bits} bits,"
            f" so max_bits cannot be {parameters.max_bits}"
        )
    return (
        *_own(parameters, "channel_logic.v.j2", "control/channel_controls.v.j2"),
        readout.link,
        *_own(parameters, "bit_at.vh"),
        converter.decimator,
        *dict.fromkeys((*converter.parts, *readout.parts)),
    )


def driver_sources(parameters: DigitalParameters) -> tuple[Source, ...]:
    return _own(parameters, "column_driver.v.j2")


def controller_sources(parameters: DigitalParameters) -> tuple[Source, ...]:
    converter, block = parameters.converter, parameters.block
    controls = converter.adapted(parameters.register_map).controls
    constants = verilog_constants(controls, converter.frame_format)
    sources = _own(
        parameters,
        "controller.v.j2",
        *("control/spi_port.v", "control/register_file.v.j2"),
        *("control/pulse_generator.v", "control/tone_divider.v", "control/synchronizer.v"),
        *("readout/frame_source.v", "readout/frame_sender.v"),
    )
    sources += (converter.sequencer, Source("constants.vh", constants))
    if block:
        sources += (
            *_own(parameters, "control/user_port.v.j2", "readout/sample_tap.v"),
            block.source,
        )
    return sources
