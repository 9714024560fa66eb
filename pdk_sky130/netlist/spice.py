"""Write circuits as simulation netlists."""

from collections.abc import Iterator

from neuro130.pdk_sky130.circuit import (
    Capacitor,
    Circuit,
    Diode,
    Fet,
    Instance,
    Junctions,
    Part,
    Resistor,
)

DEVICE_PREFIX = "sky130_fd_pr__"
_DIFFUSION_UM = 0.29


def node(net: str) -> str:
    """A net's name in simulation, where brackets would index a vector."""
    return net.replace("[", "_").replace("]", "")


def _estimated_junctions(fet: Fet) -> Junctions:
    strips_per_finger = (fet.fingers + 1) / (2 * fet.fingers)
    area = fet.w_um * _DIFFUSION_UM * strips_per_finger
    perimeter = 2 * (fet.w_um + _DIFFUSION_UM) * strips_per_finger
    return Junctions(area, area, perimeter, perimeter)


def _card(name: str, nets: tuple[str, ...], model: str, **values: float) -> str:
    settings = (f"{key}={value:.6g}" for key, value in values.items())
    return " ".join((f"x{node(name)}", *map(node, nets), model, *settings))


def _cards(part: Part) -> Iterator[str]:
    match part:
        case Fet():
            area_d, area_s, edge_d, edge_s = part.junctions or _estimated_junctions(part)
            sizes = {"w": part.w_um, "l": part.l_um, "m": part.fingers, "mult": part.fingers}
            diffusion = {"ad": area_d, "as": area_s, "pd": edge_d, "ps": edge_s}
            yield _card(part.name, part.nets, DEVICE_PREFIX + part.model, **sizes, **diffusion)
        case Resistor():
            for index in range(part.segments):
                nets = (*part.nodes[index : index + 2], part.bulk)
                model = DEVICE_PREFIX + part.model
                yield _card(f"{part.name}_{index}", nets, model, w=part.w_um, l=part.l_um)
        case Capacitor():
            sizes = {"w": part.side_um, "l": part.side_um, "m": part.units, "mult": part.units}
            lower, upper = (part.inner, part.outer), (part.outer, part.inner)
            yield _card(f"{part.name}_lower", lower, DEVICE_PREFIX + "cap_mim_m3_1", **sizes)
            yield _card(f"{part.name}_upper", upper, DEVICE_PREFIX + "cap_mim_m3_2", **sizes)
        case Diode():
            sizes = {"area": part.area_um2, "perim": part.perimeter_um}
            yield _card(part.name, part.nets, DEVICE_PREFIX + "diode_pw2nd_05v5", **sizes)
        case Instance():
            yield _card(part.name, part.nets, part.circuit.name)


def _subcircuit(circuit: Circuit) -> Iterator[str]:
    wired = dict(circuit.port_ohms)
    ports = (f"{node(port)}_pin" if port in wired else node(port) for port in circuit.ports)
    yield f".subckt {circuit.name} {' '.join(ports)}"
    for port, ohms in wired.items():
        yield f"rwire_{node(port)} {node(port)}_pin {node(port)} {ohms:.6g}"
    for part in circuit.parts:
        yield from _cards(part)
    for index, (a, b, farads) in enumerate(circuit.parasitics):
        yield f"cwire{index} {node(a)} {node(b)} {farads:.6g}"
    yield ".ends\n"


def simulation_netlist(*circuits: Circuit) -> str:
    """One `.subckt` for each of the circuits and of those that they use."""
    holder = Circuit("", (), tuple(c.instance(f"use{i}") for i, c in enumerate(circuits)))
    *used, _ = holder.hierarchy()
    return "\n".join(line for circuit in used for line in _subcircuit(circuit))
