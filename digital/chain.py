"""Start and stop chips that share both clocks and one serial stream."""

from collections.abc import Sequence
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

from neuro130.digital.conversion import frame_length
from neuro130.digital.link_error import LinkError
from neuro130.digital.registers import CHAIN, CONTROL, MIN_SPACING, TIMING
from neuro130.digital.spi import Transport, write_command
from neuro130.pdk_sky130.errors import InputError

if TYPE_CHECKING:
    from neuro130.digital.driver import Chip


class Chain(NamedTuple):
    chips: tuple["Chip", ...]
    broadcast: Transport


def stop_chain(chips: Sequence["Chip"], broadcast: Transport) -> None:
    """A follower sends only behind the leader. If it ran longer, it would keep a stale frame.

    So they stop together or, if their CONTROL registers differ, from the last to the first.
    """
    controls = [chip.read(CONTROL) for chip in chips]
    if not any(control["run"] for control in controls):
        return
    stopped = [control | {"run": 0} for control in controls]
    if all(control == stopped[0] for control in stopped):
        broadcast(write_command(CONTROL, **stopped[0]))
    for chip, control in zip(chips[::-1], stopped[::-1], strict=True):
        chip.write(CONTROL, **control)


def start_chain(chips: Sequence["Chip"], broadcast: Transport) -> None:
    """Start configured chips that share both clocks and one stream. The last is next to the host.

    `broadcast` selects all of them at once, so that they convert in step. If they run, they are
    stopped first.
    """
    if not 1 <= len(chips) <= (most := CHAIN["position"].most + 1):
        raise InputError(f"a chain has 1 to {most} chips, not {len(chips)}")
    timings = [chip.parameters.converter.timing(**chip.read(TIMING)) for chip in chips]
    if len({timing.clocks for timing in timings}) > 1:
        raise InputError("the chips of a chain must have the same rate")
    controls = [chip.read(CONTROL) | {"run": 1} for chip in chips]
    if any(control != controls[0] for control in controls):
        raise InputError("the chips of a chain start with one CONTROL: change it once they run")
    lengths = [
        frame_length(chip.parameters.channels, timing.bits)
        for chip, timing in zip(chips, timings, strict=True)
    ]
    spacings = [sum(lengths[1:]) + MIN_SPACING, *accumulate(lengths[:-1])]
    if max(spacings) > CHAIN["spacing"].most:
        raise InputError(f"{sum(lengths)} bits a conversion are too many for one chain: split it")
    stop_chain(chips, broadcast)
    for former in {each for chip in chips if chip._chain for each in chip._chain.chips}:
        former._chain = None
    for chip in chips if len(chips) > 1 else ():
        chip._chain = Chain(tuple(chips), broadcast)
    for position, (chip, spacing) in enumerate(zip(chips, spacings, strict=True)):
        chip.write(CHAIN, position=position, last_position=len(chips) - 1, spacing=spacing)
    broadcast(write_command(CONTROL, **controls[0]))
    if idle := [k for k, chip in enumerate(chips) if not chip.read(CONTROL)["run"]]:
        raise LinkError(f"the broadcast did not reach chips {idle}")
