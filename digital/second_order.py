"""The logic of the second-order incremental converter, whose decimator sums falling weights."""

from neuro130.digital.converter_logic import ConverterLogic
from neuro130.digital.ports import Port
from neuro130.digital.readout import CLOCK_GATE, TOKEN_READOUT
from neuro130.digital.second_order_timing import SecondOrderTiming
from neuro130.digital.sources import RTL, Source

_FOLDER = RTL / "decimators" / "second_order"

SECOND_ORDER = ConverterLogic(
    decimator=Source.read(_FOLDER / "second_order_decimator.v"),
    sequencer=Source.read(_FOLDER / "second_order_sequencer.v"),
    modulator_ports=(
        Port("sample", "output"),
        Port("integrator_reset", "output"),
        Port("decision", "input"),
    ),
    buses=(
        *(Port(name, "output") for name in ("sample_clk", "integrator_reset", "clear_n")),
        Port("weight", "output", 8),
    ),
    settings=(),
    timing=SecondOrderTiming,
    frame_format=2,
    readout=TOKEN_READOUT,
    parts=(CLOCK_GATE,),
    timing_resets=(("bits", 14), ("gain", 1), ("prescale", 1)),
    fixed=("bits", "gain"),
    benches="second_order",
)
