import json
import shutil
import subprocess

import pytest
from PIL import Image

from neuro130.pdk_sky130.errors import InputError, SetupError
from neuro130.pdk_sky130.process import layers as L
from neuro130.pdk_sky130.tools import decks, wheels
from neuro130.scripts.commands.check import check
from neuro130.scripts.commands.view import klayout_command, view
from neuro130.scripts.output.folder import OutputFolder
from neuro130.verification.physical import describe
from neuro130.verification.picture import render

XSCHEM = """\
** sch_path: chip.sch
**.subckt chip IN_P IN_N code[0] code[1] VDDA VSSA data
*+ VCCD VSSD
x1 in_p in_n code[0] code[1] net1 vdda vssa FRONT
x2 net1 VSSD VSSD VCCD VCCD net2 sky130_fd_sc_hd__inv_2
x3 net2 VSSD VSSD VCCD VCCD data sky130_fd_sc_hd__inv_2
x4 net1 VSSD VSSD VCCD VCCD sky130_fd_sc_hd__diode_2
**.ends
.param unit=2
.subckt front in_p in_n code[0] code[1] out vdda vssa
XM1 mirror in_p tail vssa sky130_fd_pr__nfet_01v8_lvt L=0.5 W='2 * unit' nf=2
+ ad='int((nf+1)/2) * W/nf * 0.29' nrd='0.29 / W' sa=0 mult=1 m=1
XM2 out in_n tail vssa sky130_fd_pr__nfet_01v8_lvt L=0.5 W={unit} nf=1 mult=2 m=2
XM3 mirror mirror vdda vdda sky130_fd_pr__pfet_01v8 L=1 W=1
XM4 out mirror vdda vdda sky130_fd_pr__pfet_01v8_lvt L=1 W=1
XM5 in_n code[1] out out sky130_fd_pr__pfet_g5v0d10v5 L=2 W=1
XM6 foot code[0] vssa vssa sky130_fd_pr__nfet_01v8 L=0.15 W=2 nf=2 m=2
XM7 vssa vssa vssa vssa sky130_fd_pr__nfet_01v8 L=0.15 W=2 nf=2
XR1 tail half vssa sky130_fd_pr__res_high_po_0p35 L=3 mult=1 m=1
XR2 half foot vssa sky130_fd_pr__res_high_po_0p35 L=3 mult=1 m=1
XR3 out vssa vssa sky130_fd_pr__res_xhigh_po_0p69 L=2
XR4 vssa vssa vssa sky130_fd_pr__res_high_po W=0.35 L=3
XC1 in_n out sky130_fd_pr__cap_mim_m3_1 W=4 L=4 MF=2 m=2
XC2 out in_n sky130_fd_pr__cap_mim_m3_2 W=4 L=4 MF=2 m=2
XC3 vssa vssa sky130_fd_pr__cap_mim_m3_1 W=4 L=4
XC4 vssa vssa sky130_fd_pr__cap_mim_m3_2 W=4 L=4
.ends
.end
"""


def plant_spacing_error(sample):
    sample.front.box(L.MET1, 150_000, 0, 151_000, 1000)
    sample.front.box(L.MET1, 151_135, 0, 152_000, 1000)


@pytest.fixture
def hide(monkeypatch):
    """Make tools look as if they were not installed."""

    def hide(*names):
        which = shutil.which
        monkeypatch.setattr(shutil, "which", lambda name: None if name in names else which(name))
        if "magic" in names:
            monkeypatch.setattr("neuro130.pdk_sky130.tools._find_magic", lambda _: None)

    return hide


def test_an_outside_layout_is_checked_and_can_be_viewed(sample):
    plant_spacing_error(sample)
    netlist, out = sample.folder / "my chip.spice", sample.folder / "o $(u) [t]"
    netlist.write_text(XSCHEM)
    results = check(sample.write("my chip.oas.gz"), netlist=netlist, out=out)
    failed = {name for name, found in results.checks.items() if found.status != "pass"}
    assert failed == {"drc.klayout", "drc.magic"}, describe(results)
    assert all("in front (15" in results.checks[name].detail for name in failed)
    assert len(json.loads((out / "results.json").read_text())["checks"]) == 5
    assert "write res_high_po_0p35 in the netlist" in results.checks["lvs.netgen"].detail
    assert all(found.log.is_file() for found in results.checks.values() if found.log)

    if not shutil.which("xvfb-run"):
        pytest.skip("the check passed, but its view needs xvfb-run")
    *command, _, script = klayout_command(out)
    (out / "probe.rb").write_text(PROBE)
    command += ["-rd", f"script={script}", "-rr", "probe.rb"]
    command = ["xvfb-run", "-a", "timeout", "-s", "KILL", "120", *command]
    shown = subprocess.run(command, cwd=out, capture_output=True, text=True)
    assert "markers [1, 2] nets true layers true" in shown.stdout, shown.stdout + shown.stderr
    assert "browsers [true, true]" in shown.stdout
    assert len(Image.open(out / "view.png").convert("RGB").getcolors()) > 6


def test_view_leaves_out_markers_that_the_user_has_saved(tmp_path):
    markers = "steps/drc_magic/markers.lyrdb"
    OutputFolder(tmp_path, ["chip.gds"]).publish({"chip.gds": "layout", markers: "ours"})
    assert markers in klayout_command(tmp_path)
    (tmp_path / markers).write_text("saved")
    assert markers not in klayout_command(tmp_path)


def test_view_opens_the_wrapper_with_its_own_markers_even_with_no_bundle(tmp_path):
    framed = "steps/wrapper/project/gds/frame.gds"
    markers = [f"steps/{step}/markers.lyrdb" for step in ("drc_magic", "wrapper_drc_magic")]
    folder = OutputFolder(tmp_path, ["chip.gds"])
    folder.publish({"chip.gds": "core"})
    with pytest.raises(InputError, match="run neuro130 tapeout"):
        klayout_command(tmp_path, wrapper=True)
    folder.publish(dict.fromkeys(("chip.gds", framed, *markers), "ours"))
    files = {"chip.gds", framed, *markers}
    assert files & set(klayout_command(tmp_path, wrapper=True)) == {framed, markers[1]}
    assert files & set(klayout_command(tmp_path)) == {"chip.gds", markers[0]}


PROBE = """\
$stdout = STDOUT
begin
  load $script
  view = RBA::LayoutView.current
  counts = (0...view.num_rdbs).map { |index| view.rdb(index).num_items }
  nets = !view.lvsdb(0).netlist.circuit_by_name("front").net_by_name("mirror").nil?
  layers = view.each_layer.any? { |layer| layer.name =~ /met3/ }
  puts "markers #{counts} nets #{nets} layers #{layers}"
  titles = RBA::QApplication.topLevelWidgets.select(&:isVisible).map(&:windowTitle)
  puts "browsers #{[/Marker/, /Netlist/].map { |word| titles.any?(word) }}"
  view.save_image("view.png", 800, 400)
rescue => error
  puts error
ensure
  $stdout.flush
  RBA::Application.instance.exit(0)
end
"""


def test_one_checker_answers_when_the_other_is_missing(sample, hide):
    netlist = sample.folder / "chip.spice"
    netlist.write_text(XSCHEM.replace("L=2 W=1", "L=2 W=1.1"))
    (sample.folder / "chip.gds").touch()  # a build lives here
    hide("klayout")
    results = check(sample.write("edited.gds.gz"), "chip", netlist, sample.folder)
    assert {name: found.status for name, found in results.checks.items()} == {
        "drc.klayout": "not run",
        "drc.magic": "pass",
        "lvs.klayout": "not run",
        "lvs.connectivity": "pass",
        "lvs.netgen": "fail",
    }
    assert "apt-get install klayout" in results.checks["drc.klayout"].detail
    assert [p.parent.name for p in sample.folder.rglob("results.json")] == ["check"]


def test_a_checker_that_runs_out_of_time_has_not_run(sample):
    results = check(sample.write(), out=sample.folder / "out", timeout_s=0.01)
    assert [found.status for found in results.checks.values()] == ["not run"] * 2


def test_with_no_checker_at_all(sample, hide):
    hide("klayout", "magic")
    with pytest.raises(SetupError, match="not installed"):
        check(sample.write(), out=sample.folder / "out")


def test_layouts_that_cannot_be_used(sample):
    out, gds = sample.folder / "out", sample.write()
    with pytest.raises(InputError, match="has no cell 'ship'; its top cells: chip"):
        check(gds, "ship", out=out)
    gds.write_bytes(gds.read_bytes()[:999])
    with pytest.raises(InputError, match="cannot be read"):
        check(gds, out=out)
    with pytest.raises(InputError, match="is not a file"):
        check(out, out=out)
    assert not out.exists()


def test_view_says_what_it_lacks(sample, monkeypatch):
    with pytest.raises(InputError, match="holds no layout"):
        view(sample.folder)
    sample.write()
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(SetupError, match="no display"):
        view(sample.folder)


def test_a_picture_has_the_layouts_shape(sample):
    picture = Image.open(render(sample.write(), sample.folder / "chip.png", pixels=800))
    assert picture.width == 800 and 64 < picture.height < 200
    assert len(set(picture.convert("RGB").tobytes())) > 10


def test_without_a_network_the_first_run_says_what_to_supply(tmp_path, monkeypatch):
    monkeypatch.setenv("NEURO130_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv(wheels.WHEELS_VARIABLE, raising=False)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    assert not any(decks.cached().values())
    with pytest.raises(SetupError, match=r"(?s)cf-precheck==1\.4\.0.*NEURO130_WHEELS"):
        decks.prepare_all()


def test_supplied_wheels_are_checked_and_needed_once(tmp_path, monkeypatch):
    real = [wheels.wheel_file(wheel) for wheel in (wheels.PRECHECK, wheels.KLAYOUT_PEX)]
    monkeypatch.setenv("NEURO130_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv(wheels.WHEELS_VARIABLE, str(tmp_path))
    (tmp_path / real[0].name).write_text("something else")
    with pytest.raises(SetupError, match="SHA-256"):
        decks.prepare_all()
    for wheel in real:
        shutil.copy(wheel, tmp_path)
    first = decks.prepare_all()[0].path
    assert all(decks.cached().values())

    for wheel in real:
        (tmp_path / wheel.name).unlink()
    whole = first.read_text()
    first.write_text("damaged")
    assert not decks.cached()[first.name]
    assert decks.shuttle_drc().path.read_text() == whole


def test_an_adaptation_that_finds_no_target_is_an_error():
    with pytest.raises(SetupError, match="the reason"):
        decks.adapt("a deck", decks.Adaptation("the reason", "^absent", ""))
