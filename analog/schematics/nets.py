"""What a net's name says about how to draw it."""

from neuro130.pdk_sky130.circuit import Device, Diode, Fet


def is_supply(net: str) -> bool:
    return net.split("_")[-1] == "supply" or net.lower().startswith(("vdd", "vcc", "vpwr"))


def is_ground(net: str) -> bool:
    return net == "0" or net.lower().startswith(("vss", "gnd", "vgnd"))


def is_rail(net: str) -> bool:
    return is_supply(net) or is_ground(net)


def is_shared(net: str) -> bool:
    """It reaches many stages, and joins none of them."""
    return is_rail(net) or net.startswith("bias_")


def twin(name: str) -> str:
    """The same device or net in the other half. One without a half is its own twin."""
    return name[:-2] + {"_p": "_n", "_n": "_p"}.get(name[-2:], name[-2:])


def either_half(name: str) -> str:
    return max(name, twin(name))


def ends(device: Device) -> tuple[str, str]:
    """The nets between which its current flows, the higher first where its kind tells."""
    if isinstance(device, Fet):
        return (device.s, device.d) if device.model.startswith("p") else (device.d, device.s)
    if isinstance(device, Diode):
        return device.cathode, device.anode
    return device.nets[0], device.nets[1]
