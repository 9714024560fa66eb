"""The logic of the first-order incremental converter, whose decimator is a counter."""

from neuro130.digital.converter_logic import ConverterLogic
from neuro130.digital.ports import Port
from neuro130.digital.sources import RTL, Source

_FOLDER = RTL / "decimators" / "first_order"


def _outputs(*names: str) -> tuple[Port, ...]:
    return tuple(Port(name, "output") for name in names)


FIRST_ORDER = ConverterLogic(
    decimator=Source.read(_FOLDER / "first_order_decimator.v"),
    sequencer=Source.read(_FOLDER / "sequencer.v"),
    modulator_ports=(
        *_outputs("sample", "integrator_reset", "reference_up", "reference_down"),
        *_outputs("pump_up", "pump_down", "offset_clear"),
        Port("decision", "input"),
    ),
    buses=(
        *_outputs("sample", "integrator_reset", "offset_clear", "offset_track"),
        *_outputs("step_clk", "tally", "boundary"),
        Port("count_top", "output", 4),
    ),
    settings=(
        ("last_bit", "bits"),
        ("last_tick", "gain"),
        ("last_clock", "prescale"),
        ("offset_loop", "offset_loop"),
        ("offset_freeze", "offset_freeze"),
    ),
)
