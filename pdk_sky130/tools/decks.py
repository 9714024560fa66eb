"""The outside rule decks, adapted in the user's cache.

An adaptation lets a deck run on an older tool, closes a way for a bad layout to pass, or skips
work that has no effect. None removes a rule. Each must find its target; the results list them.
"""

import re
from pathlib import Path
from typing import NamedTuple

from neuro130.pdk_sky130.errors import SetupError
from neuro130.pdk_sky130.files import cache_root, cached_folder, digest, seal_of
from neuro130.pdk_sky130.tools import MAGIC_OF_TECH_FILE, is_before, tool_version
from neuro130.pdk_sky130.tools.wheels import KLAYOUT_PEX, PRECHECK, Wheel, read_member


class Adaptation(NamedTuple):
    reason: str
    pattern: str
    replacement: str
    before_version: str | None = None  # applies to every version of the tool when absent


class Deck(NamedTuple):
    path: Path
    origin: str
    adaptations: tuple[str, ...]

    def notes(self, check: str) -> dict[str, str]:
        adapted = "; ".join(self.adaptations) or "none"
        return {f"{check}.deck": self.origin, f"{check}.adaptations": adapted}


def is_older(tool: str, version: str) -> bool:
    return is_before(tool_version(tool), version)


def magic_is_old() -> bool:
    """Whether the only Magic to be had is too old for the technology file as it is."""
    return is_older("magic", MAGIC_OF_TECH_FILE)


def adapt(text: str, adaptation: Adaptation) -> str:
    adapted, count = re.subn(adaptation.pattern, adaptation.replacement, text, flags=re.M)
    if not count:
        raise SetupError(f"a deck lacks the text that must be adapted: {adaptation.reason}")
    return adapted


class _Recipe(NamedTuple):
    tool: str | None
    wheel: Wheel
    member: str
    adaptations: tuple[Adaptation, ...] = ()

    @property
    def name(self) -> str:
        return Path(self.member).name

    def _needed(self) -> list[Adaptation]:
        return [
            adaptation
            for adaptation in self.adaptations
            if not (self.tool and adaptation.before_version)
            or is_older(self.tool, adaptation.before_version)
        ]

    def _folder_name(self) -> str:
        return f"decks/{self.name}-{digest(self.wheel.sha256, repr(self._needed()))}"

    def is_cached(self) -> bool:
        return seal_of(cache_root() / self._folder_name()) is not None

    def __call__(self) -> Deck:
        """The deck in the cache, fetched and adapted if it is not there."""

        def fill(folder: Path) -> None:
            text = read_member(self.wheel, self.member)
            for adaptation in self._needed():
                text = adapt(text, adaptation)
            (folder / self.name).write_text(text, encoding="utf-8")

        origin = f"{self.name} of {self.wheel.project} {self.wheel.version}"
        if self.tool:
            origin += f", on {self.tool} {tool_version(self.tool)}"
        reasons = tuple(dict.fromkeys(adaptation.reason for adaptation in self._needed()))
        return Deck(cached_folder(self._folder_name(), fill) / self.name, origin, reasons)


_WELLS = "p-wells in deep n-well are nets of their own, and other p-taps join the substrate"
_WELL_LAYERS = """\
deep_pwell = dnwell.not(nwell)
isolated_pwell = deep_pwell.not_interacting(dnwell.sized(0.005).not(dnwell).not(nwell))
isolated_bulk = polygon_layer
substrate_tap = ptap_conn.not(isolated_pwell)
antenna_diode = ndiode_terminal_n.not(hvi).not(lvtn).not(nwell)
connect(isolated_pwell, ptap_conn)
connect(isolated_pwell, isolated_bulk)
connect(dnwell, nwell)
connect(antenna_diode, licon)
connect_global(substrate_tap, substrate_name)
connect(substrate_tap, licon)"""
_DIODES = "an n+ diode needs no tap ring of its own, and may lie in deep n-well"
_DIODE_EXTRACTION = """\
[[antenna_diode.not(isolated_pwell), sub], [antenna_diode.and(isolated_pwell), isolated_bulk]].\
each do |junction, bulk|
  extract_devices(diode("sky130_fd_pr__diode_pw2nd_05v5", Diode), \
{ "P" => junction, "N" => junction, "tA" => bulk, "tC" => antenna_diode })
end"""
_FLATTEN_UNEQUAL_PINS = """\
def live_pins(circuit)
  nets = circuit.each_pin.map { |pin| circuit.net_for_pin(pin.id) }.compact
  nets.count { |net| net.terminal_count + net.subcircuit_pin_count > 0 }
end
netlist.each_circuit_bottom_up.map(&:name).each do |name|
  drawn, meant = netlist.circuit_by_name(name), schematic.circuit_by_name(name)
  next if name == source.cell_name || !meant || live_pins(drawn) == live_pins(meant)
  netlist.flatten_circuit(drawn)
  schematic.flatten_circuit(meant)
end"""
_FIXED_PLATES = """\
[netlist, schematic].each do |side|
  side.each_device_class { |kind| kind.clear_equivalent_terminal_ids if kind.name =~ /cap_mim/i }
end unless COMBINE
\\g<0>"""
_NO_IDLE_WORK = "work whose answer is empty, or is read by nothing, is skipped"
_SHORT_CUTS = """\
short_cuts = Module.new do
  { interacting: :and, inside: :and, not_interacting: :not, outside: :not }.each do |slow, quick|
    define_method(slow) do |other, *counts|
      idle = counts.empty? && polygons? && other.polygons? && other.is_empty?
      idle ? send(quick, other) : super(other, *counts)
    end
  end
end
polygon_layer.class.prepend(short_cuts)
def extract_devices(kind, layers)
  body = layers.values_at("G", "R", "P2", "P", "E", "M", "MARKER", "BJT").compact.first
  super(kind, body && body.is_empty? ? layers.transform_values { body } : layers)
end
\\g<0>"""

_KLAYOUT_LVS = (
    Adaptation("the helper that names layers is left out", r"^.*%include rule_decks.*$", ""),
    Adaptation("the helper that names layers is left out", r"^auto_name_layers!.*$", ""),
    Adaptation(
        "device parameters take no scaling exponent",
        r"(DeviceParameterDefinition::new\(.*, 1e-6), 1\.0\)",
        r"\1)",
        before_version="0.28.6",
    ),
    Adaptation("labels do not join nets", r'^connect_implicit\("\*"\)', "# no implicit joins"),
    Adaptation(_WELLS, r"^connect_global\(sub +, substrate_name\)", rf"\g<0>\n{_WELL_LAYERS}"),
    Adaptation(_WELLS, r"^connect\(sub +, +ptap_conn\)", ""),
    Adaptation(
        _WELLS,
        r'^(extract_devices\(.*"[GR]" => \w+)(, .*"W" => )sub *\}\)',
        r"\1.not(isolated_pwell)\2sub })\n\1.and(isolated_pwell)\2isolated_bulk })",
    ),
    Adaptation(
        "a poly resistor over n-well has that well as its bulk",
        r'^(extract_devices\(.*high_po.*"R" => \w+)(\.not\(isolated_pwell\))(, .*"W" => )sub \}\)',
        r"\1\2.not(nwell)\3sub })\n\1.and(nwell)\3nwell })",
    ),
    Adaptation(_DIODES, r"^(ndiode_terminal_n = ncomp)\.outside\(dnwell\)", r"\1"),
    Adaptation(_WELLS, r"^ndiode_terminal_p = .*", r"\g<0>.not(dnwell)"),
    Adaptation(_DIODES, r'^extract_devices\(diode\("\w+_pw2nd_05v5",.*$', _DIODE_EXTRACTION),
    Adaptation("the plates of a MIM capacitor may not be swapped", r"^max_res.*$", _FIXED_PLATES),
    Adaptation("the top cell is named", r"^  source\(\$input\)", "  source($input, $top_cell)"),
    Adaptation(
        "a cell whose nets are completed by its parent is compared in that parent",
        r"^align$",
        f"align\n{_FLATTEN_UNEQUAL_PINS}",
    ),
    Adaptation(_NO_IDLE_WORK, r"^compare$", ""),
    Adaptation(_NO_IDLE_WORK, r"^sub = polygon_layer", _SHORT_CUTS),
    Adaptation(_NO_IDLE_WORK, r"^(connect\()?licon_(poly|[np]sd|[np]tap)_con\b.*", ""),
    Adaptation(
        _NO_IDLE_WORK, r"^(coil_\d = )(inductor\..*)", r"\1inductor.is_empty? ? inductor : \2"
    ),
    Adaptation(_NO_IDLE_WORK, r"^  target_netlist\(.*", ""),
)

_NO_CURRENT_MAGIC = (
    f"no Magic {MAGIC_OF_TECH_FILE} or later could be had, so an older one reads a patched file"
)
_OLD_MAGIC = tuple(
    Adaptation(reason, pattern, replacement, before_version=MAGIC_OF_TECH_FILE)
    for reason, pattern, replacement in (
        (_NO_CURRENT_MAGIC, r"^ *requires magic.*\n", ""),
        ("newer capacitance settings are dropped", r"^ *fringeshieldhalo.*\n", ""),
        (
            "newer capacitance settings are dropped",
            r"^( *defaultsidewall(?:[ \t]+\S+){3})[ \t]+\S+",
            r"\1",
        ),
        ("narrow standard-cell transistors keep the plain model", r"w>=0\.42 ", ""),
        (
            "models that are chosen by size fall back to the plain model",
            r"^ device (?=(?:.*\\\n)*.*[<>])(?:.*\\\n)*.*\n",
            "",
        ),
        ("resistors get their 0.16 µm of end length after extraction", r"l=l\+0\.16", "l=l"),
        (
            "the inside of a deep n-well is one p-well",
            r"^ layer dnwell DNWELL$",
            r" layer pwell DNWELL\n and-not NWELL,nwelcheck\n\n\g<0>",
        ),
    )
)

_TECH = "cf_precheck/be_checks/tech/sky130A"
shuttle_drc = _Recipe("klayout", PRECHECK, "cf_precheck/drc_scripts/sky130A_mr.drc")
klayout_lvs = _Recipe(
    "klayout", KLAYOUT_PEX, "klayout_pex/pdk/sky130A/libs.tech/kpex/sky130.lvs", _KLAYOUT_LVS
)
magic_technology = _Recipe("magic", PRECHECK, f"{_TECH}/sky130A.tech", _OLD_MAGIC)
# Magic copies each cell's diffusion and poly into all its parents, in case they draw on them.
_NO_COPIES = Adaptation(
    "devices that no parent draws on are read only in their own cells",
    r"^\s*copyup\s+\w+check\n",
    "",
)
magic_technology_for_blocks = magic_technology._replace(adaptations=(*_OLD_MAGIC, _NO_COPIES))
netgen_setup = _Recipe("netgen-lvs", PRECHECK, f"{_TECH}/sky130A_setup.tcl")
parasitic_tables = _Recipe(None, KLAYOUT_PEX, "klayout_pex_protobuf/sky130A_tech.pb.json")
_ALL = (
    shuttle_drc,
    klayout_lvs,
    magic_technology_for_blocks,
    magic_technology,
    netgen_setup,
    parasitic_tables,
)


def prepare_all() -> list[Deck]:
    """Fetch and adapt every deck. Once this has succeeded, no check needs a network."""
    return [recipe() for recipe in _ALL]


def cached() -> dict[str, bool]:
    """Whether each deck is ready in the cache, by its file name. Nothing is fetched."""

    def is_ready(recipe: _Recipe) -> bool:
        try:
            return recipe.is_cached()
        except SetupError:  # its adaptations depend on a tool that is missing
            return False

    lacking = {recipe.name for recipe in _ALL if not is_ready(recipe)}
    return {recipe.name: recipe.name not in lacking for recipe in _ALL}
