"""What a converter brings to the digital side of the chip."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import ImportString

from neuro130.digital.ports import Port
from neuro130.digital.registers import FRAME_FORMAT, Control
from neuro130.digital.sources import Source
from neuro130.digital.timing import Timing
from neuro130.pdk_sky130.errors import InputError


@dataclass(frozen=True)
class ConverterLogic:
    """The rest of the logic is generated round it. Both modules take the parameter MAX_BITS."""

    decimator: Source
    """In each channel. Its ports are `column_reset_n`, `enable`, each of `modulator_ports`,
    `column_NAME` for each of `buses`, and `count[MAX_BITS-1:0]`, the code. The readout takes that
    on the falling clock edge after the rising one that `finishing` announces."""
    sequencer: Source
    """In the controller. Its ports are `clk`, `reset_n`, `halt`, each of `settings`, each of
    `buses`, `starting` (the first clock after a halt) and `finishing`."""
    modulator_ports: tuple[Port, ...]
    """Single wires, as the decimator has them. The rise of `sample` asks for a `decision`."""
    buses: tuple[Port, ...]
    """From the sequencer to every decimator. A clock's name ends in `_clk`."""
    settings: tuple[tuple[str, str], ...]
    """Inputs of the sequencer, each with the field that drives it as it is stored."""
    timing: Annotated[type[Timing], ImportString()] = Timing
    """The timing law."""
    controls: tuple[Control, ...] = ()
    """Registers and channel bits of its own."""
    frame_format: int = FRAME_FORMAT
    """In each header, so that no decoder takes its codes for another converter's."""

    def __post_init__(self) -> None:
        name, ports = self.decimator.module, self.modulator_ports
        if not {Port("sample", "output"), Port("decision", "input")} <= set(ports):
            raise InputError(f"{name}: timing needs the modulator's `sample` and `decision`")
        if wide := [port.name for port in ports if port.width > 1]:
            raise InputError(f"{name}: the modulator's port {wide[0]} must be one wire")
