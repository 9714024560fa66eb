"""What the floorplan adds to an amplifier's surroundings."""

from collections import Counter
from dataclasses import replace

from neuro130.layout.block import Block
from neuro130.layout.chip.floorplan import Core
from neuro130.layout.chip.nets import SUBSTRATE, track_style
from neuro130.layout.chip.routing_channel import wire
from neuro130.verification.amplifiers.bench import FrontEnd
from neuro130.verification.extraction import neighbour_coupling


def drop_ohms(core: Core) -> float:
    """The farthest channel's drop in supply and ground together, for an ampere in each channel.

    The loads lie evenly along both wires. Of several columns, each is fed at its own pins.
    """
    columns = Counter(each.rect.left for each in core.regions if each.cell == "amplifier")
    ohms = core.supply_ohms
    if len(columns) > 1:
        ohms = wire("", "", 4, core.height_nm, track_style(SUBSTRATE).width_nm).ohms
    return ohms * (max(columns.values()) + 1)


def as_placed(front_end: FrontEnd, amplifier: Block, core: Core) -> FrontEnd:
    neighbours = neighbour_coupling(amplifier, core.channel_pitch_nm - amplifier.height_nm)
    return replace(
        front_end, supply_ohms=core.supply_ohms, drop_ohms=drop_ohms(core), neighbours=neighbours
    )
