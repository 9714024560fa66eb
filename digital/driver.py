"""The host's driver: modes and physical settings to register writes, over any SPI transport."""

import math
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict
from numbers import Integral
from typing import Any, Literal, overload

from pydantic import ValidationError

from neuro130.digital import registers
from neuro130.digital.amplifier_clock import pulse_fields as pulse_fields
from neuro130.digital.chain import Chain
from neuro130.digital.chain import start_chain as start_chain
from neuro130.digital.chain import stop_chain as stop_chain
from neuro130.digital.conversion import (
    FULL_SCALE_UV,
    LONGEST_TICK_S,
    Timing,
    clock_obstacle,
    fit_mode,
    most_prescale,
    timing_for,
)
from neuro130.digital.converter_logic import ConverterLogic
from neuro130.digital.first_order import FIRST_ORDER
from neuro130.digital.link_error import LinkError as LinkError
from neuro130.digital.modes import DEFAULT_MODES, SECOND_ORDER_MODES, Mode
from neuro130.digital.parameters import DigitalParameters
from neuro130.digital.register_map import RegisterMap
from neuro130.digital.registers import (
    BAND,
    CHAIN,
    CONTROL,
    ENABLE,
    ID,
    PULSE,
    REGISTER_BYTES,
    SIZE,
    TIMING,
    TRIMS,
    WRITE_FLAG,
    ChannelBit,
    Register,
)
from neuro130.digital.second_order import SECOND_ORDER
from neuro130.digital.spi import Transport as Transport
from neuro130.digital.spi import write_command as write_command
from neuro130.digital.testing import calibrate, impedance, responses, self_test, state, switches
from neuro130.digital.tuning import Tuning, reasons
from neuro130.pdk_sky130.errors import InputError

AMPLIFIER_RESET_S = 0.04
_DEFAULT_CHIP = DigitalParameters()
_NO_TUNING = Tuning(0, {}, {}, {})
_GIVE_MODES = (
    "Run `neuro130 build` for a file that has them, or give Chip the spec's"
    " `modes`, `clock_hz` and `longest_tick_s`"
)
CONVERTERS = {each.frame_format: each for each in (FIRST_ORDER, SECOND_ORDER)}
_OFFSET_LOOP = {"off": (0, 0), "track": (1, 0), "hold": (1, 1)}


def _size(fields: Mapping[str, int]) -> str:
    return f"{fields['channels']} channels of up to {fields['max_bits']} bits"


def _converter_of(tuning: Tuning) -> ConverterLogic:
    """An older file names none, and is of the first-order converter."""
    if (number := tuning.frame_format or FIRST_ORDER.frame_format) not in CONVERTERS:
        raise InputError(
            f"the tuning's converter, {tuning.converter}, has frame format {number}, which is not"
            " built in: give Chip its ConverterLogic as `converter`"
        )
    return CONVERTERS[number]


class Chip:
    """One chip. Making it checks the chip's ID and reads its size. Every write is read back.

    `clock_hz`, `modes` and `longest_tick_s` take the place of the tuning's. On another clock, each
    of the tuning's modes takes the nearest rate that the chip can give. `converter` is for a chip
    with no tuning, or with a converter that is not built in.
    """

    def __init__(
        self,
        transport: Transport,
        tuning: Tuning | None = None,
        *,
        clock_hz: float | None = None,
        modes: Mapping[str, Mode] | None = None,
        longest_tick_s: float | None = None,
        converter: ConverterLogic | None = None,
    ) -> None:
        self._transport, self.tuning = transport, tuning
        self._chain: Chain | None = None  # as `start_chain` last had it
        identity, known = self.read(ID), tuning or _NO_TUNING
        if (found := identity["chip_id"]) != registers.CHIP_ID:
            raise LinkError(
                f"the chip ID reads 0x{found:04X}, not 0x{registers.CHIP_ID:04X}: check that the"
                " core clock runs, reset_n is high, and SPI runs at no more than an eighth of it"
            )
        converter, self.revision = converter or _converter_of(known), identity["revision"]
        self.register_map = converter.adapted(
            RegisterMap.with_added(known.added_controls, self.revision)
        )
        size, usual_hz = self.read(SIZE), converter.timing.usual_clock_hz
        if (expected := size | known.size) != size:
            raise InputError(
                f"the tuning is of another chip: it has {_size(expected)}, and this chip has"
                f" {_size(size)}. Use the tuning.json of this chip's build"
            )
        clocks = {
            "clock": known.clock_hz or usual_hz if clock_hz is None else clock_hz,
            "max_serial_clock": known.max_serial_clock_hz or _DEFAULT_CHIP.max_serial_clock,
        }
        try:
            self.parameters = DigitalParameters.model_validate(
                size | clocks | {"converter": converter}
            )
        except ValidationError as error:
            raise InputError(reasons(error)) from None
        if longest_tick_s is None:
            longest_tick_s = known.longest_tick_s or LONGEST_TICK_S
        if known.shortest_tick_s and (
            obstacle := clock_obstacle(self.parameters.clock, known.shortest_tick_s, longest_tick_s)
        ):
            raise InputError(obstacle)
        self.most_prescale = most_prescale(self.parameters.clock, longest_tick_s)
        self._reset_s = known.amplifier_reset_s or AMPLIFIER_RESET_S
        self._modes_assumed = modes is None and not known.modes
        if modes is None and known.modes and self.parameters.clock == known.clock_hz:
            modes = known.modes
        elif modes is None:
            usual = SECOND_ORDER_MODES if converter == SECOND_ORDER else DEFAULT_MODES
            modes = {
                name: fit_mode(mode, self.parameters, longest_tick_s)
                for name, mode in (known.modes or usual).items()
            }
        self.modes = dict(modes)
        self.full_scale_uv = known.full_scale_uv or FULL_SCALE_UV
        """For the `Decoder`. Where the tuning has none, that of a 40 dB amplifier."""

    def _exchange(self, sent: bytes) -> bytes:
        answer = bytes(self._transport(sent))
        if len(answer) != len(sent):
            raise LinkError(f"the SPI transport gave {len(answer)} bytes for {len(sent)}")
        return answer[1:]

    @overload
    def read(self, register: Register) -> dict[str, int]: ...
    @overload
    def read(self, register: str) -> Any: ...
    def read(self, register: Register | str) -> Any:
        """A register's fields. Given a name: that field, or the channels where that bit is 1."""
        if isinstance(register, str):
            holder = self.register_map.holder(register)
            if isinstance(holder, ChannelBit):
                return self._read_bit(holder)
            return self.read(holder)[register]
        answer = self._exchange(bytes([register.address]) + bytes(REGISTER_BYTES))
        return register.unpack(int.from_bytes(answer))

    def write(self, register: Register | None = None, **fields: Any) -> None:
        """Change these fields, and keep all others. Without `register`, they may be of any.

        A channel bit takes the channels in which it is to be 1. If a value is refused, nothing is
        written.
        """
        words: dict[Register, dict[str, int]] = {register: fields} if register else {}
        bits: dict[ChannelBit, set[int]] = {}
        for name, value in () if register else fields.items():
            if isinstance(holder := self.register_map.holder(name), ChannelBit):
                bits[holder] = self._channels(holder, value)
            else:
                words.setdefault(holder, {})[name] = value
        for each, values in words.items():
            write_command(each, **values)
        for each, values in words.items():
            self._write_register(each, values)
        for bit, channels in bits.items():
            self._write_bit(bit, channels)

    def _write_register(self, register: Register, fields: dict[str, int]) -> None:
        if fields.keys() != {field.name for field in register.fields}:
            fields = self.read(register) | fields
        self._exchange(write_command(register, **fields))
        if (found := self.read(register)) != fields:
            raise LinkError(f"{register.name} reads {found} after a write of {fields}")

    def _channels(self, bit: ChannelBit, channels: Iterable[int]) -> set[int]:
        if isinstance(channels, Integral):
            raise InputError(f"{bit.name} has a bit in each channel: list those where it is 1")
        count, wanted = self.parameters.channels, set(channels)
        if unknown := wanted - set(range(count)):
            raise InputError(f"there is no channel {unknown.pop()!r}; there are 0 to {count - 1}")
        return set(map(int, wanted))

    def _read_bit(self, bit: ChannelBit) -> list[int]:
        count = self.parameters.channels
        answer = self._exchange(bytes([bit.address]) + bytes(math.ceil(count / 8)))
        return [k for k in range(count) if answer[k // 8] & 0x80 >> k % 8]

    def _write_bit(self, bit: ChannelBit, channels: set[int]) -> None:
        octets = bytearray(math.ceil(self.parameters.channels / 8))
        for channel in channels:
            octets[channel // 8] |= 0x80 >> channel % 8
        self._exchange(bytes([WRITE_FLAG | bit.address]) + octets)
        if wrong := sorted(set(self._read_bit(bit)) ^ channels):
            raise LinkError(f"channels {wrong} did not take their {bit.name} bit")

    def configure(self, mode: str | Mode, **changes: float | str) -> Mode:
        """Stop, and set a mode, with any of its settings changed. Returns the mode that was set.

        `chip.configure("spike", highpass="300 Hz", gain=2)`. If it cannot be, nothing is written.
        It starts the clock of an amplifier that has one, which `reset_amplifiers` then needs.
        """
        name = mode if isinstance(mode, str) else None
        if isinstance(mode, str):
            mode = self._named(mode)
        try:
            mode = Mode.model_validate(mode.model_dump() | changes)
        except ValidationError as error:
            raise InputError(reasons(error)) from None
        timing, tuning = self._usable(timing_for(mode, self.parameters)), self.tuning
        if tuning is None:
            raise InputError("to set a band, give Chip the Tuning of the build's tuning.json")
        band = tuning.band(mode.highpass, mode.lowpass, name)
        BAND.pack(band.codes)
        TRIMS.pack(tuning.trims)
        pulse = None
        if clock := tuning.amplifier_clock:
            frequency_hz = clock.frequency_at(timing.rate(self.parameters.clock))
            pulse = pulse_fields(self.parameters.clock, frequency_hz, clock.zeroing_s)
        if name and self._modes_assumed:
            warnings.warn(
                f"the tuning has no modes, so {name!r} is taken to be the default chip's, on a"
                f" {self.parameters.clock / 1e6:g} MHz clock. {_GIVE_MODES}",
                stacklevel=2,
            )
        self.stop()
        if pulse:
            self.write(PULSE, **pulse)
        self.write(BAND, **band.codes)
        self.write(TRIMS, **tuning.trims)
        self.set_timing(timing)
        return mode

    def _named(self, name: str) -> Mode:
        mode, band = self.modes.get(name), (self.tuning or _NO_TUNING).bands.get(name)
        # An older file has each mode's corners, and so can show that the default is not meant.
        if self._modes_assumed and band and not (mode and band.has(mode.highpass, mode.lowpass)):
            raise InputError(
                f"this chip's {name!r}, {band.highpass_hz:g} to {band.lowpass_hz:g} Hz, is no"
                f" default mode, and the tuning lacks its bits, gain and rate. {_GIVE_MODES}"
            )
        if mode is None:
            raise InputError(f"there is no mode {name!r}; there are {', '.join(self.modes)}")
        return mode

    def _usable(self, timing: Timing) -> Timing:
        if timing.bits > self.parameters.max_bits:
            raise InputError(f"this chip has {self.parameters.max_bits} bits, not {timing.bits}")
        converter = self.parameters.converter
        if timing.frame_format != converter.timing.frame_format:
            raise InputError(
                f"this chip's converter takes a {converter.timing.__name__}, not a"
                f" {type(timing).__name__}. The tuning says which converter a chip has"
            )
        for name in converter.fixed:
            if (given := getattr(timing, name)) != (fixed := converter.timing_register[name].reset):
                raise InputError(f"this chip's converter has {name} fixed at {fixed}, not {given}")
        if timing.tick_clocks > self.most_prescale and not timing.fixed_frame_rate:
            raise InputError(
                f"a prescale of {timing.prescale} would saturate the integrator, which allows"
                f" {self.most_prescale}: raise the rate, the bits, the gain or the clock"
            )
        return timing

    def set_timing(self, timing: Timing) -> None:
        """A running chip abandons its conversion, and counts from 0 again.

        One of a chain would then be out of step, so it stops, until the next `start_chain`.
        """
        fields = asdict(self._usable(timing))
        if self._chain:
            self.stop()
        self.write(TIMING, **fields)

    def start(self) -> None:
        self.write(CONTROL, run=1)

    def stop(self) -> None:
        """The leader of a chain stops the whole chain."""
        if self._chain and self is self._chain.chips[0]:
            stop_chain(*self._chain)
            return
        control = self.read(CONTROL)
        self.write(CONTROL, **control | {"run": 0})
        if control["run"] and not self._chain:
            place = self.read(CHAIN)
            if place["last_position"] and not place["position"]:
                warnings.warn(
                    "this chip led a running chain. Each other chip that still ran keeps a stale"
                    " frame, and sends it after the next start: call stop_chain first",
                    stacklevel=2,
                )

    def reset_amplifiers(
        self,
        seconds: float | None = None,
        sleep: Callable[[float], object] = time.sleep,
        *,
        channels: state.Channels = None,
    ) -> None:
        """Settle the amplifiers: after power-up, a change of band or an artifact.

        The chip never does so by itself. Without `seconds`, it lasts as long as the tuning says.
        With `channels`, all others go on recording.
        """
        seconds = self._reset_s if seconds is None else seconds
        if channels is not None:
            state.require_access(self, "a reset of single channels")
            closed = {*self.read("channel_reset"), *state.chosen(self, channels)}
            with state.changed(self, channel_reset=closed):
                sleep(seconds)
            return
        self.write(CONTROL, amplifier_reset=1)
        try:
            sleep(seconds)
        finally:
            self.write(CONTROL, amplifier_reset=0)

    def set_offset_loop(self, state: Literal["off", "track", "hold"]) -> None:
        if state not in _OFFSET_LOOP:
            raise InputError(f"the offset loop is one of {', '.join(_OFFSET_LOOP)}, not {state!r}")
        if state != "off" and self.parameters.converter.timing.removes_offset:
            raise InputError("this chip's converter has no offset loop: a Sampler removes offsets")
        loop, freeze = _OFFSET_LOOP[state]
        self.write(CONTROL, offset_loop=loop, offset_freeze=freeze)

    def set_amplifier_clock(self, frequency_hz: float, width_s: float | None = None) -> float:
        """A square wave, or pulses of `width_s`; 0 Hz is off. Returns the frequency it has."""
        fields = pulse_fields(self.parameters.clock, frequency_hz, width_s)
        self.write(PULSE, **fields)
        return self.parameters.clock / fields["period"] if fields["width"] else 0.0

    def enabled_channels(self) -> list[int]:
        return self._read_bit(ENABLE)

    def enable_channels(self, channels: Iterable[int]) -> None:
        """Power these channels, and power all others down. Those then read code 0."""
        self.write(enable=channels)

    # Test access. These read frames, and take the serial link as their first argument.
    self_test = self_test.self_test
    calibrate = calibrate.calibrate
    measure_impedance = impedance.measure_impedance
    measure_bias_lines = responses.measure_bias_lines
    # These hold for a `with` block.
    inject_signal = switches.inject_signal
    show_on_pad = switches.show_on_pad
    drive_converters = switches.drive_converters
    override_master = switches.override_master
    send_pattern = switches.send_pattern

    set_driven_ground = switches.set_driven_ground
