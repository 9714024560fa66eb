"""Which pad carries which signal, and why a table or a chip cannot go into the frame."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from neuro130.analog.access.leakage_monitor import GATE_PAD, MIM_PAD, MONITOR_PADS
from neuro130.analog.access.support import TEST_PADS
from neuro130.analog.driven_ground import DRIVE
from neuro130.digital.design import CORE_OUTPUTS, CORE_PORTS
from neuro130.digital.parameters import SYNC_PIN
from neuro130.digital.user_block import USER_PIN
from neuro130.layout.frames.parameters import ShuttleParameters
from neuro130.pdk_sky130 import caravan
from neuro130.pdk_sky130.caravan_pads import PadKind, pad_kind

Pad = Annotated[int, Field(ge=0, le=caravan.PADS[-1], strict=True)]
SparePad = Pad | Literal["none"] | None
Kind = Literal["analog", "input", "output"]
Key = tuple[str | int, ...]
OUTPUTS = CORE_OUTPUTS
REFERENCE = "reference"
MOST_CHANNELS = len(caravan.PADS) - len(caravan.FIXED_PADS) - len(CORE_PORTS) - 1
ANALOG_PINS = (DRIVE, *TEST_PADS, *MONITOR_PADS)  # beside the electrodes and the reference
_LOSSES = {
    DRIVE: "the chip has no driven ground",
    SYNC_PIN: "it is tied low",
    TEST_PADS[0]: "no instrument can see a bias line or an amplifier's output",
    TEST_PADS[1]: "only one output can be seen or driven, and the master bias cannot be overridden",
    MIM_PAD: "the MIM array's leakage monitor is left out",
    GATE_PAD: "the input pair's leakage monitor is left out",
}
_SERVED = (USER_PIN, *_LOSSES)
# Bare pads first: they leak less, and no firmware can drive them.
_ANALOG_CHOICES = sorted(caravan.ANALOG_PADS, key=lambda pad: pad not in caravan.BARE_PADS)


def _kind(port: str) -> Kind:
    return "analog" if port in ANALOG_PINS else "output" if port in OUTPUTS else "input"


class Assignment(NamedTuple):
    signal: str
    pad: int
    kind: Kind

    @property
    def is_electrode(self) -> bool:
        """Of a channel. The reference is none."""
        return self.signal.startswith("electrode_")

    @property
    def pad_kind(self) -> PadKind:
        return pad_kind(self.pad)

    @property
    def pin(self) -> str:
        """The frame's pin that carries the signal."""
        if self.kind == "analog":
            return caravan.analog_pin(self.pad)
        return caravan.gpio_pin("io_in" if self.kind == "input" else "io_out", self.pad)


class Pinout(ShuttleParameters):
    electrodes: tuple[Pad, ...] = Field(
        (*range(35, 27, -1), *range(26, 13, -1)), max_length=len(caravan.ANALOG_PADS)
    )
    """The `mprj_io` pad of each channel, from 7 to 35. Those beyond the last channel stay free."""
    reference: Pad = 27
    """Pad of the reference electrode that all channels share. Analog pads are 7 to 35."""
    clk: Pad = 9
    """Pad of the core clock input. Digital pads are 5 to 13 and 25 to 37."""
    reset_n: Pad = 37
    """Pad of the logic's active-low reset input. Digital pads are 5 to 13 and 25 to 37."""
    spi_clk: Pad = 10
    """Pad of the SPI clock input. Digital pads are 5 to 13 and 25 to 37."""
    spi_select_n: Pad = 11
    """Pad of the active-low SPI select input. While it is high, `spi_miso` is not driven. Digital
    pads are 5 to 13 and 25 to 37."""
    spi_mosi: Pad = 12
    """Pad of the SPI data input. Digital pads are 5 to 13 and 25 to 37."""
    spi_miso: Pad = 7
    """Pad of the SPI data output. Digital pads are 5 to 13 and 25 to 37."""
    serial_clk: Pad = 8
    """Pad of the clock input that shifts frames out. Digital pads are 5 to 13 and 25 to 37."""
    serial_in: Pad = 13
    """Pad of the input for frames from the previous chip of a chain. Ground it on the first chip.
    Digital pads are 5 to 13 and 25 to 37."""
    serial_out: Pad = 5
    """Pad of the serial frame output. Digital pads are 5 to 13 and 25 to 37."""
    frame_ready: Pad = 6
    """Pad of the output that is high while a frame waits. Digital pads are 5 to 13 and 25 to 37."""
    user_out: Pad | None = None
    """The pad of `user_block`'s pin, if the chip has one. If blank or null: the highest digital pad
    that is free."""
    ground_drive: SparePad = None
    """The analog pad that drives the ground electrode. If blank or null: a free one, bare if there
    is one. This and the next five keys are served in their order, and `none` leaves a pin out."""
    sync_in: SparePad = None
    """The digital pad that is sampled into each frame's header. If blank or null: the highest that
    is free."""
    test_pad_p: SparePad = None
    """The analog pad that shows a bias line or an amplifier's output. If blank or null: a free
    one."""
    test_pad_n: SparePad = None
    """The analog pad that shows the other output, and takes the master bias's override. If blank or
    null: a free one."""
    leakage_mim: SparePad = None
    """The analog pad that shows a MIM array's leakage. If blank or null: a free one."""
    leakage_gate: SparePad = None
    """The analog pad that shows an input pair's leakage. If blank or null: a free one."""

    def assignments(self, channels: int, ports: Sequence[str] = CORE_PORTS) -> list[Assignment]:
        """The electrodes in the order of their channels, the reference, then `ports`.

        Those for which no pad is given take the free ones, and are left out if there is none.
        """
        analog = [(f"electrode_{k}", pad) for k, pad in enumerate(self.electrodes[:channels])]
        found = [Assignment(*each, "analog") for each in (*analog, (REFERENCE, self.reference))]
        pads = {port: pad for port in ports if isinstance(pad := getattr(self, port), int)}
        for port in (port for port in _SERVED if port in ports and getattr(self, port) is None):
            taken = {*pads.values(), *(each.pad for each in found)}
            choices = _ANALOG_CHOICES if port in ANALOG_PINS else caravan.GPIO_PADS[::-1]
            if free := [pad for pad in choices if pad not in taken]:
                pads[port] = free[0]
        return found + [Assignment(port, pads[port], _kind(port)) for port in ports if port in pads]

    def notices(self, channels: int, ports: Sequence[str]) -> list[str]:
        """The pins that are wanted, and for which no pad is free."""
        placed = {each.signal for each in self.assignments(channels, ports)}
        return [
            f"No pad is free for {port}, so {loss}. Free one, or set tapeout.{port} to none."
            for port, loss in _LOSSES.items()
            if port in ports and port not in placed and getattr(self, port) is None
        ]

    def faults(self, channels: int, ports: Sequence[str] = CORE_PORTS) -> list[tuple[Key, str]]:
        """Each key whose pad cannot do its job, with the cause."""
        return list(_faults(self.assignments(channels, ports)))


def _faults(assignments: Sequence[Assignment]) -> Iterator[tuple[Key, str]]:
    users: dict[int, str] = {}
    for index, (signal, pad, kind) in enumerate(assignments):
        key = ("electrodes", index) if signal.startswith("electrode_") else (signal,)
        choice = "7 to 35" if kind == "analog" else "5 to 13 or 25 to 37"
        if pad in caravan.FIXED_PADS:
            yield key, f"pad {pad} belongs to the management core; take one of {choice}"
        elif kind == "analog" and pad not in caravan.ANALOG_PADS:
            yield key, f"pad {pad} is digital only; take one of {choice}"
        elif kind != "analog" and pad in caravan.BARE_PADS:
            yield key, f"pad {pad} is analog only; take one of {choice}"
        elif users.setdefault(pad, signal) != signal:
            yield key, f"pad {pad} is used twice: {users[pad]} has it too"


def obstacles(
    pinout: Pinout, columns: Sequence[int], ports: Sequence[str] = CORE_PORTS
) -> list[str]:
    """Why a core with these channels in each column cannot be taped out, if anything."""
    channels = sum(columns)
    if channels > MOST_CHANNELS:
        return [f"chip.channels: the frame has pads for {MOST_CHANNELS} channels, not {channels}"]
    found = []
    if len(columns) > 1:
        found.append(f"floorplan.column_channels: the frame takes one column; set {channels}")
    if (given := len(pinout.electrodes)) < channels:
        found.append(f"tapeout.electrodes: {given} pads are listed for {channels} channels")
    if USER_PIN in set(ports) - {each.signal for each in pinout.assignments(channels, ports)}:
        found.append(
            f"tapeout.{USER_PIN}: no digital pad is free for the block's pin; move an electrode to"
            " a free pad from 14 to 24, or take fewer channels"
        )
    for key, cause in pinout.faults(channels, ports):
        found.append(f"tapeout.{'.'.join(map(str, key))}: {cause}")
    return found
