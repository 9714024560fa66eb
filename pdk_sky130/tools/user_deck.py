"""KLayout's LVS deck for other designers' layouts: it sees the devices that Magic sees."""

from neuro130.pdk_sky130.tools import decks
from neuro130.pdk_sky130.tools.decks import Adaptation

_DIODES = "diodes need no tap ring, may lie in any well, and have their anode first"
_DIODE_EXTRACTION = """\
n_junction = ncomp.and(areaid_de).not(nwell).not(poly)
p_junction = pcomp.and(areaid_de).and(nwell).not(poly)
[n_junction, p_junction].each { |junction| connect(junction, licon) }
{ "05v5" => n_junction.not(hvi).not(lvtn), "05v5_lvt" => n_junction.not(hvi).and(lvtn),
  "05v5_nvt" => n_junction.and(hvi).and(lvtn), "11v0" => n_junction.and(hvi).not(lvtn)
}.each do |kind, all|
  [[all.not(isolated_pwell), sub], [all.and(isolated_pwell), isolated_bulk]].each do |at, well|
    extract_devices(diode("sky130_fd_pr__diode_pw2nd_" + kind, Diode),
      { "P" => at, "N" => at, "tA" => well, "tC" => n_junction })
  end
end
{ "05v5" => p_junction.not(hvi).not(lvtn).not(hvtp), "11v0" => p_junction.and(hvi),
  "05v5_lvt" => p_junction.not(hvi).and(lvtn), "05v5_hvt" => p_junction.not(hvi).and(hvtp)
}.each do |kind, at|
  extract_devices(diode("sky130_fd_pr__diode_pd2nw_" + kind, Diode),
    { "P" => at, "N" => at, "tA" => p_junction, "tC" => nwell })
end"""
_SHORTS = "the markers of tie cells and of metal shorts make resistors"
_ANY_WIDTH = "precision resistors may have any width"
_VARACTORS = "a varactor needs no tap ring"
_BIPOLARS = "a bipolar transistor's taps reach their wells"
_BIPOLAR_WELLS = """\
[pnp_5v0_0p68x0p68_c, pnp_5v0_3p4x3p4_c].each { |tap| connect_global(tap, substrate_name) }
[pnp_5v0_0p68x0p68_b, pnp_5v0_3p4x3p4_b, npn_5v0_1x1_c, npn_5v0_1x2_c, npn_11v0_1x1_c].each do |tap|
  connect(tap, nwell)
end
\\g<0>"""
# $ports holds the top's ports. A label is no port, or it would keep resistors from merging.
_AS_AT_THE_SHUTTLE = r"""
top = netlist.circuit_by_name(source.cell_name)
ports = File.read($ports).split
pieces = top.each_net.group_by do |net|
  (net.name.downcase.split(",").map { |name| name.sub(/__pin\\d+$/, "") } & ports).first
end
pieces.delete(nil)
pieces.each do |port, nets|
  nets.drop(1).each { |net| top.join_nets(nets.first, net) }
  nets.first.name = port
  top.connect_pin(top.create_pin(port), nets.first)
end
[netlist, schematic].each do |side|
  side.each_device_class do |kind|
    kind.supports_serial_combination = false unless kind.name =~ /__res_/i
    next if kind.name =~ /vpp/i
    sizes = case kind.name
            when /res_generic_(po|l1|m\\d)|npn|pnp/i then {}
            when /cap_mim|diode/i then { "A" => [0, 0.021] }
            when /__res_/i then { "W" => [0, 0.0101], "L" => [0.045, 0.0101] }
            else { "W" => [0, 0.0101], "L" => [0, 0.0101] }
            end
    rules = kind.parameter_definitions.map do |size|
      slack = sizes[size.name]
      slack ? RBA::EqualDeviceParameters.new(size.id, *slack) : \
              RBA::EqualDeviceParameters.ignore(size.id)
    end
    kind.equal_parameters = rules.reduce(:+) unless rules.empty?
  end
end
\g<0>"""

_ADAPTATIONS = (
    Adaptation(_DIODES, r'^extract_devices\(diode\("\w+_(pw2nd|pd2nw)_.*$', ""),
    Adaptation(_DIODES, r"^connect\([np]diode_terminal_.*$", ""),
    Adaptation(_DIODES, r"^\[\[antenna_diode.*\n.*\nend$", _DIODE_EXTRACTION),
    Adaptation(
        _SHORTS,
        r"^((?:poly|li|met\d)_res += polygons\((\d+) *, *13 *\))",
        r"\1 + polygons(\2, 15)",
    ),
    Adaptation(
        _SHORTS, r"^poly_res_generic = poly_res_init", "poly_res_generic = poly.and(poly_res)"
    ),
    Adaptation(
        "a metal resistor's ends reach met3 and met4",
        r"^connect\((met[34])_ncap *, *met[34]_label\)",
        r"\g<0>\nconnect(\1_ncap, \1_con)",
    ),
    Adaptation(_ANY_WIDTH, r"^extract_devices\(.*high_po_(?!0p35).*$", ""),
    Adaptation(_ANY_WIDTH, r"high_po_0p35", "high_po"),
    Adaptation(_ANY_WIDTH, r"^(poly_x?high_0p35 += poly_res_\w+)\..*$", r"\1"),
    Adaptation(_VARACTORS, r"^(varactor_bulk_.vt) = .*$", r"\1 = sub"),
    Adaptation(_VARACTORS, r"^connect\(varactor_bulk_.*$", ""),
    Adaptation(_BIPOLARS, r"^connect\(pnp_5v0_0p68x0p68_e.*$", _BIPOLAR_WELLS),
    Adaptation(
        "the substrate under the isolation marker is a net of its own",
        r"^isolated_pwell = .*$",
        r"\g<0>.or(polygons(81, 53).not(nwell).not(dnwell))",
    ),
    Adaptation(
        "a label may name the substrate",
        r"^connect\(sub *, *sub_label\)",
        r"\g<0>\nconnect_global(pwell_label, substrate_name)",
    ),
    Adaptation("sizes have the shuttle's tolerances", r"^align$", _AS_AT_THE_SHUTTLE),
)

klayout_lvs = decks.klayout_lvs._replace(
    adaptations=(*decks.klayout_lvs.adaptations, *_ADAPTATIONS)
)
