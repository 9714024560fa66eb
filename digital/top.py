"""The structural Verilog that joins the macros."""

from collections.abc import Collection, Sequence

from neuro130.digital.design import DigitalParameters, connect, macros

TOP = "digital_core"


def top_verilog(
    parameters: DigitalParameters,
    columns: Sequence[int] | None = None,
    *,
    mapped: Collection[str] = (),
) -> str:
    """The module `digital_core`. Each analog port of a channel is a vector, a bit a channel.

    `mapped` names the macros that are gate-level netlists, which take no parameters.
    """
    channel, _, controller = macros(parameters)
    ports, known = [], {}
    for port in controller.ports:
        if port.name in (*parameters.core_ports, *controller.analog_ports):
            ports.append(f"    {port.direction} wire {port.range}{port.name}")
            known[port.name] = port.name
    for port in channel.ports:
        if port.name in channel.analog_ports:
            ports.append(f"    {port.direction} wire [{parameters.channels - 1}:0] {port.name}")
            known |= {f"{port.name}_{k}": f"{port.name}[{k}]" for k in range(parameters.channels)}

    wires, instances = [], []
    for use in connect(parameters, columns):
        pins = []
        for port in use.macro.ports:
            net = use.nets[port.name]
            if net not in known:
                known[net] = net
                wires.append(f"  wire {port.range}{net};")
            pins.append(f"      .{port.name}({known[net]})")
        values = ", ".join(f".{name}({value})" for name, value in use.macro.parameters)
        settings = f" #({values})" if values and use.macro.name not in mapped else ""
        instances += ["", f"  {use.macro.name}{settings} {use.name} (", ",\n".join(pins), "  );"]
    lines = ["`default_nettype none", "", f"module {TOP} (", ",\n".join(ports), ");"]
    return "\n".join([*lines, *wires, *instances, "endmodule", "", "`default_nettype wire", ""])
