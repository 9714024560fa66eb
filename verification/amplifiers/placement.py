"""What the floorplan adds to an amplifier's surroundings."""

from dataclasses import replace

from neuro130.layout.block import Block
from neuro130.layout.chip.floorplan import Core
from neuro130.verification.amplifiers.bench import FrontEnd
from neuro130.verification.extraction import neighbour_coupling


def as_placed(front_end: FrontEnd, amplifier: Block, core: Core) -> FrontEnd:
    neighbours = neighbour_coupling(amplifier, core.channel_pitch_nm - amplifier.height_nm)
    return replace(front_end, supply_ohms=core.supply_ohms, neighbours=neighbours)
