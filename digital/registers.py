"""The register map and the frame header: the one source of the Verilog, driver and datasheet.

A new control bit is one declaration here: a `Field` for the chip, or a `ChannelBit`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral

from neuro130.digital.ports import bit_range
from neuro130.pdk_sky130.errors import InputError

REGISTER_BYTES = 3
WRITE_FLAG = 0x80
CHIP_ID = 0x4E52
REVISION = 2

HEADER_LENGTH = 96
CRC_LENGTH = 16
CRC_POLYNOMIAL = 0x1021
SYNC_WORD = 0xEB90  # starts with a one, which is what a follower waits for
FRAME_FORMAT = 1
MIN_SPACING = 2  # serial clocks that a chip adds to CHAIN.spacing


@dataclass(frozen=True)
class Field:
    """`width` bits from bit `low` up. They hold the value minus `least`.

    An `analog` field drives the port of its name on every analog block that has one.
    """

    name: str
    low: int
    width: int
    meaning: str
    reset: int | None = None
    least: int = 0
    analog: bool = False

    @property
    def most(self) -> int:
        return self.least + (1 << self.width) - 1

    @property
    def mask(self) -> int:
        return ((1 << self.width) - 1) << self.low

    @property
    def span(self) -> str:
        return f"{self.low + self.width - 1}:{self.low}" if self.width > 1 else str(self.low)

    @property
    def range(self) -> str:
        return bit_range(self.width)

    @property
    def stored_reset(self) -> str:
        """As a Verilog number."""
        return f"{self.width}'d{(self.reset or self.least) - self.least}"

    def pack(self, value: int) -> int:
        if not isinstance(value, Integral) or not self.least <= value <= self.most:
            limits = f"a whole number from {self.least} to {self.most}"
            raise InputError(f"{self.name} must be {limits}, not {value!r}")
        return (int(value) - self.least) << self.low

    def unpack(self, word: int) -> int:
        return ((word & self.mask) >> self.low) + self.least


@dataclass(frozen=True)
class Word:
    name: str
    fields: tuple[Field, ...]

    def __getitem__(self, name: str) -> Field:
        for field in self.fields:
            if field.name == name:
                return field
        known = ", ".join(field.name for field in self.fields)
        raise InputError(f"{self.name} has no field {name!r}; it has {known}")

    @property
    def mask(self) -> int:
        return sum(field.mask for field in self.fields)

    def pack(self, values: Mapping[str, int] | None = None) -> int:
        """The word with these values, and with every other field at its reset value."""
        resets = {field.name: field.reset for field in self.fields if field.reset is not None}
        return sum(self[name].pack(value) for name, value in {**resets, **(values or {})}.items())

    def unpack(self, word: int) -> dict[str, int]:
        return {field.name: field.unpack(word) for field in self.fields}


@dataclass(frozen=True)
class Register(Word):
    address: int
    writable: bool = True


@dataclass(frozen=True)
class ChannelBit:
    """A control with one bit in each channel, which drives the analog port of its name there.

    Its transfer has channel 0 first, and is padded to whole bytes.
    """

    name: str
    address: int
    meaning: str
    reset: int = 0


Control = Register | ChannelBit


ID = Register(
    "ID",
    (
        Field("chip_id", 8, 16, 'The letters "NR"', CHIP_ID),
        Field("revision", 0, 8, "Of this map. Later revisions only add to it", REVISION),
    ),
    address=0x00,
    writable=False,
)
SIZE = Register(
    "SIZE",
    (
        Field("max_bits", 12, 4, "The highest resolution", least=1),
        Field("channels", 0, 10, "Channels on this chip", least=1),
    ),
    address=0x01,
    writable=False,
)
CONTROL = Register(
    "CONTROL",
    (
        Field("offset_freeze", 3, 1, "Hold the offset correction where it is", 0),
        Field("offset_loop", 2, 1, "Correct the offset. At 0 the correction is cleared", 0),
        Field("amplifier_reset", 1, 1, "Close the amplifiers' reset switches", 0),
        Field("run", 0, 1, "Convert. At 0 the frame counter is cleared", 0),
    ),
    address=0x02,
)
TIMING = Register(
    "TIMING",
    (
        Field("prescale", 16, 8, "Clocks in a tick", 4, least=1),
        Field("gain", 4, 12, "The converter's gain: ticks in a slot", 1, least=1),
        Field("bits", 0, 4, "Resolution. More than `max_bits` is stored as `max_bits`", 7, least=1),
    ),
    address=0x03,
)
BAND = Register(
    "BAND",
    (
        Field("segments", 16, 3, "The amplifier's segment switches", 0, analog=True),
        Field("highpass", 8, 8, "Code of the lower corner", 128, analog=True),
        Field("lowpass", 0, 8, "Code of the upper corner", 128, analog=True),
    ),
    address=0x04,
)
TRIMS = Register(
    "TRIMS",
    (
        Field("reference_trim", 8, 6, "Trim of the converter's reference", 32, analog=True),
        Field("trim", 0, 6, "Trim of the bias current", 32, analog=True),
    ),
    address=0x05,
)
CHAIN = Register(
    "CHAIN",
    (
        Field("position", 20, 4, "This chip's place in the chain. Chip 0 leads", 0),
        Field("last_position", 16, 4, "The place of the chip next to the host", 0),
        Field(
            "spacing",
            0,
            16,
            "Leader: idle bits after its frame. Follower: bits from the leader's start to its own",
            MIN_SPACING,
            least=MIN_SPACING,
        ),
    ),
    address=0x06,
)
PULSE = Register(
    "PULSE",
    (
        Field("period", 11, 13, "Clocks in a period of `amplifier_clock`", 1, least=1),
        Field("width", 0, 11, "Clocks for which it is high. At 0 it is off", 0),
    ),
    address=0x07,
)
ENABLE = ChannelBit("enable", 0x08, "Powers the channel. At 0 it reads code 0", reset=1)
FIRST_REVISION = (ID, SIZE, CONTROL, TIMING, BAND, TRIMS, CHAIN, PULSE, ENABLE)


def _analog(name: str, low: int, width: int, meaning: str) -> Field:
    return Field(name, low, width, meaning, reset=0, analog=True)


# Revision 2 starts at 0x30, clear of the addresses that parts may have taken after ENABLE.
TEST_TONE = Register(
    "TEST_TONE",
    (
        _analog("tone_size", 19, 2, "Its step: off, or 1/16, 1/4 or all of the analog supply"),
        _analog("tone_negative", 18, 1, "The inverse of the tone goes to the channels' `n` side"),
        _analog("tone_positive", 17, 1, "The tone goes to the channels' `p` side"),
        Field("tone_level", 16, 1, "The tone's level as the first conversion starts", 0),
        Field("tone_half_period", 0, 16, "Clocks between its edges. At 0 it keeps that level", 0),
    ),
    address=0x30,
)
TEST_PADS = Register(
    "TEST_PADS",
    (
        _analog("master_override", 7, 1, "The master bias is the current out of `test_pad_n`"),
        _analog(
            "drive_from_pads", 5, 2, "Direct drive takes `test_pad_p` (1) and `test_pad_n` (2)"
        ),
        _analog("direct_drive", 4, 1, "Amplifiers off. The channels in `watch` convert the drive"),
        _analog("pad_source", 0, 4, "The pad shows: nothing, `watch`, 3/8 supply, each bias line"),
    ),
    address=0x31,
)
TEST_FRAMES = Register(
    "TEST_FRAMES",
    (Field("test_pattern", 0, 1, "The frames hold a known pattern in place of the codes", 0),),
    address=0x32,
)
DRIVEN_GROUND = Register(
    "DRIVEN_GROUND",
    (_analog("driven_ground", 0, 1, "`ground_drive` holds the tissue at the inputs' common mode"),),
    address=0x33,
)
CHANNEL_RESET = ChannelBit("channel_reset", 0x38, "Closes this amplifier's reset switches")
IMPEDANCE_TEST = ChannelBit("impedance_test", 0x39, "Couples the tone into the electrodes")
TEST_SIGNAL = ChannelBit("test_signal", 0x3A, "Couples the tone into the amplifier")
WATCH = ChannelBit("watch", 0x3B, "Joins the amplifier's outputs to the test pads' bus")

REGISTERS = (
    *(ID, SIZE, CONTROL, TIMING, BAND, TRIMS, CHAIN, PULSE),
    *(TEST_TONE, TEST_PADS, TEST_FRAMES, DRIVEN_GROUND),
)
CHANNEL_BITS = (ENABLE, CHANNEL_RESET, IMPEDANCE_TEST, TEST_SIGNAL, WATCH)

ENABLE_ADDRESS = ENABLE.address
ANALOG_FIELDS = {f.name: f for register in REGISTERS for f in register.fields if f.analog}

HEADER = Word(
    "HEADER",
    (
        Field("sync", 80, 16, f"0x{SYNC_WORD:04X}", SYNC_WORD),
        Field("format", 76, 4, f"{FRAME_FORMAT}", FRAME_FORMAT),
        Field("overrun", 75, 1, "Conversions were dropped since the frame before"),
        Field("first", 74, 1, "The first frame since the counter was cleared"),
        Field("amplifier_reset", 73, 1, "`CONTROL.amplifier_reset` as the conversion ended"),
        Field("offset_loop", 72, 1, "`CONTROL.offset_loop` as the conversion ended"),
        Field("position", 68, 4, "`CHAIN.position`"),
        Field("last_position", 64, 4, "`CHAIN.last_position`"),
        Field("amplifier_pulse", 63, 1, "A period of `amplifier_clock` began in this conversion"),
        Field("sync_in", 62, 1, "The pin was high at some time since the frame before"),
        Field("test_pattern", 61, 1, "The samples are the test pattern, and no data"),
        Field("channels", 48, 10, "Samples in this frame", least=1),
        Field("prescale", 40, 8, "`TIMING.prescale` of this conversion", least=1),
        Field("gain", 28, 12, "`TIMING.gain` of this conversion", least=1),
        Field("bits", 24, 4, "Bits in each sample", least=1),
        Field("counter", 0, 24, "Conversions before this one, dropped ones included. It wraps"),
    ),
)


def verilog_constants(
    controls: Sequence[Control] = (*REGISTERS, *CHANNEL_BITS), frame_format: int = FRAME_FORMAT
) -> str:
    """The text of constants.vh."""
    macros = {f"{each.name.upper()}_ADDRESS": f"7'h{each.address:02x}" for each in controls}
    for register in (each for each in controls if isinstance(each, Register)):
        macros[f"{register.name}_RESET"] = f"24'h{register.pack():06x}"
        macros[f"{register.name}_MASK"] = f"24'h{register.mask:06x}"
    for word in (*REGISTERS, HEADER):
        macros |= {f"{word.name}_{field.name.upper()}": field.span for field in word.fields}
    bits = (f"(address) == 7'h{c.address:02x}" for c in controls if isinstance(c, ChannelBit))
    macros["IS_CHANNEL_BIT(address)"] = f"({' || '.join(bits)})"
    macros["HEADER_LENGTH"] = f"16'd{HEADER_LENGTH}"
    macros["SYNC_WORD"] = f"16'h{SYNC_WORD:04x}"
    macros["FRAME_FORMAT"] = f"4'd{frame_format}"
    macros["CRC_POLYNOMIAL"] = f"16'h{CRC_POLYNOMIAL:04x}"
    lines = [
        "// Written from the register map.",
        "`ifndef NEURO130_CONSTANTS",
        "`define NEURO130_CONSTANTS",
        *(f"`define {name} {value}" for name, value in macros.items()),
        "`endif",
    ]
    return "\n".join(lines) + "\n"


def markdown_table(word: Word) -> str:
    """A word's fields, as the manual shows them."""
    lines = ["| Field | Bits | Values | Reset | Meaning |", "|---|---|---|---|---|"]
    for f in word.fields:
        reset = "" if f.reset is None else f.reset
        lines.append(f"| `{f.name}` | {f.span} | {f.least} to {f.most} | {reset} | {f.meaning} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    print(verilog_constants(), end="")
