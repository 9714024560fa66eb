"""The pads of the Caravan harness, by their `mprj_io` numbers, and the frame's pins for each."""

WRAPPER = "user_analog_project_wrapper"
PADS = range(38)
FIXED_PADS = range(5)  # their power-on modes belong to the management core
BARE_PADS = range(14, 25)  # analog only, and without ESD protection
GPIO_PADS = tuple(pad for pad in PADS if pad not in FIXED_PADS and pad not in BARE_PADS)
ANALOG_PADS = range(7, 36)

# The core's supplies. Its analog half runs on 1.8 V too, so it takes the second 1.8 V domain.
SUPPLY_PINS = {"vdda": "vccd2", "vssa": "vssd2", "vccd": "vccd1", "vssd": "vssd1"}
# Power-on modes, as `user_defines.v` gives them. An unused pad stays with the management core.
MODES = {"analog": 0x000A, "input": 0x0402, "output": 0x1808, "unused": 0x000B}
# The shuttle's `oeb` check and `chipfoundry-cli` read only these names.
MODE_NAMES = {
    "analog": "GPIO_MODE_USER_STD_ANALOG",
    "input": "GPIO_MODE_USER_STD_INPUT_NOPULL",
    "output": "GPIO_MODE_USER_STD_OUTPUT",
    "unused": "GPIO_MODE_MGMT_STD_ANALOG",
}


def mode_literal(kind: str) -> str:
    return f"13'h{MODES[kind]:04x}"


def gpio_index(pad: int) -> int:
    """Its bit of `io_in`, `io_out` and `io_oeb`, which leave out the bare pads."""
    return pad if pad < BARE_PADS.start else pad - len(BARE_PADS)


def gpio_pin(bus: str, pad: int) -> str:
    return f"{bus}[{gpio_index(pad)}]"


def analog_pin(pad: int) -> str:
    """The pin that leads straight to the pad, so that both kinds of pad look alike."""
    if pad in BARE_PADS:
        return f"io_analog[{pad - BARE_PADS.start}]"
    return f"gpio_noesd[{gpio_index(pad) - ANALOG_PADS.start}]"
