"""What a converter brings to the digital side of the chip."""

from dataclasses import dataclass, replace
from typing import Annotated

from pydantic import ImportString

from neuro130.digital.ports import Port
from neuro130.digital.readout import SHIFT_READOUT, Readout
from neuro130.digital.register_map import RegisterMap
from neuro130.digital.registers import FRAME_FORMAT, TIMING, Control, Register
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
    readout: Readout = SHIFT_READOUT
    """How the codes leave the channels."""
    parts: tuple[Source, ...] = ()
    """The modules that the decimator holds."""
    timing_resets: tuple[tuple[str, int], ...] = ()
    """Fields of TIMING whose reset value is not the map's."""
    fixed: tuple[str, ...] = ()
    """Fields of TIMING that keep their reset value, whatever is written."""
    benches: str = "first_order"
    """The package of its `ConverterBenches`: a dotted name, or one of those in neuro130."""

    def __post_init__(self) -> None:
        name, ports = self.decimator.module, self.modulator_ports
        if not {Port("sample", "output"), Port("decision", "input")} <= set(ports):
            raise InputError(f"{name}: timing needs the modulator's `sample` and `decision`")
        if wide := [port.name for port in ports if port.width > 1]:
            raise InputError(f"{name}: the modulator's port {wide[0]} must be one wire")
        TIMING.pack(dict(self.timing_resets))
        if stray := set(self.fixed) - {field.name for field in TIMING.fields}:
            raise InputError(f"{name}: only a field of TIMING can be fixed, not {min(stray)}")
        if self.readout.has_token and self.fixed_bits is None:
            raise InputError(f"{name}: a token readout sends whole words, so `bits` must be fixed")

    @property
    def timing_register(self) -> Register:
        """TIMING, with this converter's reset values."""
        resets = dict(self.timing_resets)
        fields = (replace(f, reset=resets.get(f.name, f.reset)) for f in TIMING.fields)
        return replace(TIMING, fields=tuple(fields))

    @property
    def fixed_bits(self) -> int | None:
        """The width of every code, if there is only one. `max_bits` must then be that."""
        return self.timing_register["bits"].reset if "bits" in self.fixed else None

    def adapted(self, register_map: RegisterMap) -> RegisterMap:
        own = self.timing_register
        return RegisterMap(tuple(own if c == TIMING else c for c in register_map.controls))
