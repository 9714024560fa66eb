"""ChipFoundry's shuttle for analog projects, in the Caravan harness."""

from collections.abc import Iterable, Sequence

from neuro130.digital.design import DigitalParameters
from neuro130.layout.frames.caravan.drawing import pinout_svg
from neuro130.layout.frames.caravan.paths import project_files
from neuro130.layout.frames.caravan.pin_table import pinout_csv
from neuro130.layout.frames.caravan.pinout import ANALOG_PINS, Pinout, obstacles
from neuro130.pdk_sky130.caravan_pads import GPIO_DELAYS
from neuro130.scripts.catalog import BuiltChip, Shuttle, Submission
from neuro130.scripts.catalog.shuttle import PinoutFault
from neuro130.verification.shuttles.caravan.optional import OPTIONAL, OPTIONAL_CHECKS, PROGRAMS


def _loss(check: str) -> str:
    loss = "is not run" if check in OPTIONAL else "cannot run, and `tapeout` needs it"
    return f"`{check}` {loss}"


def _ports(digital: DigitalParameters) -> tuple[str, ...]:
    return (*digital.core_ports, *ANALOG_PINS)


class Caravan(Shuttle):
    name = "caravan"
    rank = 1
    parameters = Pinout
    pad_delays = GPIO_DELAYS
    optional_checks = OPTIONAL_CHECKS
    programs = {program: _loss(check) for check, needed in PROGRAMS.items() for program in needed}

    def pinout_faults(self, pinout: Pinout, digital: DigitalParameters) -> list[PinoutFault]:
        return pinout.faults(digital.channels, _ports(digital))

    def obstacles(
        self, pinout: Pinout, digital: DigitalParameters, columns: Sequence[int]
    ) -> list[str]:
        return obstacles(pinout, columns, _ports(digital))

    def pinout_svg(self, pinout: Pinout, digital: DigitalParameters) -> str:
        return pinout_svg(pinout.assignments(digital.channels, _ports(digital)))

    def pin_table(self, pinout: Pinout, digital: DigitalParameters) -> str:
        return pinout_csv(pinout.assignments(digital.channels, _ports(digital)))

    def pinout_notices(self, pinout: Pinout, digital: DigitalParameters) -> list[str]:
        return pinout.notices(digital.channels, _ports(digital))

    def room_um(self, pinout: Pinout, digital: DigitalParameters) -> tuple[float, float]:
        from neuro130.layout.frames.caravan.wrapper import room

        found = room(pinout.assignments(digital.channels, _ports(digital)))
        return found.width / 1000, found.height / 1000

    def submission(self, pinout: Pinout, chip: BuiltChip) -> Submission:
        # Only now, so that reading a spec imports none of the checks.
        from neuro130.scripts.catalog.shuttles.caravan_flow import submission

        return submission(pinout, chip)

    def project_files(self, chip: str, macros: Iterable[str]) -> list[str]:
        return project_files(chip, macros)
