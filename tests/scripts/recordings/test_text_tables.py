import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.recordings.options import ReadOptions
from neuro130.scripts.recordings.reader import open_recording

VALUES = np.random.default_rng(0).normal(0, 900, (30, 2)).round(2)
HEADING = "time (s),Fp1 (µV),O2 (µV)\n"
ROWS = "".join(f"{n / 250:.3f},{a:.2f},{b:.2f}\n" for n, (a, b) in enumerate(VALUES))
BARE = "".join(f"{a:.2f},{b:.2f}\n" for a, b in VALUES)
PLAIN = HEADING + ROWS


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "my recording.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with open_recording(path, ReadOptions(**options)) as recording:
            return recording, recording.read()

    return read


def numbered(heading, rows):
    return heading + "".join(f"{n},{row}" for n, row in enumerate(rows.splitlines(True)))


SPELLINGS = {
    "plain": PLAIN,
    "utf-8 mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-be"),
    "windows": PLAIN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": PLAIN.replace("\n", "\r"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": "".join(
        ",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(",")) + "\n"
        for line in PLAIN.splitlines()
    ),
    "spaces": PLAIN.replace(",", "   "),
    "commas and spaces": PLAIN.replace(",", ", "),
    "bars": PLAIN.replace(",", "|"),
    "title": "Rat 12, session 3\n\n" + PLAIN,
    "comments": "# by hand\n% and more\n" + PLAIN.replace("0.040,", "# pause\n0.040,", 1),
    "commented heading": "# " + PLAIN,
    "fenced": f"```\n{PLAIN}```\n",
    "index": numbered("," + HEADING, ROWS),
    "trailing separators": PLAIN.replace("\n", ",\n") + ",,,\n",
    "units row": "time,Fp1,O2\ns,uV,uV\n" + ROWS,
    "dashes for units": HEADING + "s,-,-\n" + ROWS,
    "wide brackets": PLAIN.replace("(", "（").replace(")", "）"),
    "typeset minus": PLAIN.replace("-", "−"),
    "rate and unit above": "Sampling rate: 0.25 kHz\nUnit: uV\nFp1,O2\n" + BARE,
    "milliseconds and millivolts": "t_ms,Fp1 [mV],O2 [mV]\n"
    + "".join(f"{4 * n},{a / 1e3:.5f},{b / 1e3:.5f}\n" for n, (a, b) in enumerate(VALUES)),
    "clock times": "Timestamp,Fp1_uV,O2_uV\n"
    + "".join(f"2024-01-02 12:00:00.{4 * n:03},{a},{b}\n" for n, (a, b) in enumerate(VALUES)),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_each_way_of_saving_reads_alike(read, name):
    recording, values = read(SPELLINGS[name])
    assert (recording.labels, recording.rate_hz) == (("Fp1", "O2"), 250)
    np.testing.assert_allclose(values, VALUES)


@pytest.mark.parametrize("content", [BARE, ROWS, numbered("", BARE), numbered(",0,1\n", BARE)])
def test_counters_are_found_without_headings(read, content):
    np.testing.assert_allclose(read(content, rate_hz=250, scale_uv=2)[1], 2 * VALUES)


def test_a_slow_wave_is_not_taken_for_time(read):
    wave = 100 * np.sin(np.arange(4000) / 500)
    _, values = read("".join(f"{v:.4f},{v:.4f}\n" for v in wave), rate_hz=16e3, scale_uv=1)
    assert values.shape == (4000, 2)


def with_line(number, text):
    lines = PLAIN.splitlines()
    lines[number - 1] = text
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_line(7, "0.020,NaN,1.00"), "line 7: 'Fp1' holds 'NaN'"),
        (with_line(7, "0.020,1.00,"), "line 7: 'O2' holds nothing"),
        (with_line(2, "0.000,#DIV/0!,1.00"), "line 2: 'Fp1'"),
        (with_line(2, "0.000,1.00,oops"), "line 2: 'O2' holds 'oops'"),
        (with_line(2, "about 0,1.50,2.50"), "no time at line 2"),
        (with_line(9, "nan,1.50,2.50"), "no time at line 9"),
        (with_line(7, "0.020,1.00"), "line 7 has 2 cells"),
        (with_line(7, "0.020,1e30,1.00"), "row 6 of 'Fp1'"),
        (with_line(7, "# lost"), "steps by 0.008 at line 8.*--rate"),
        ("a (uV),b (uV)\n" + BARE, "--rate HZ"),
        ("time (s),a,b\n" + ROWS, "--scale UV_PER_UNIT"),
        ("# Sample rate = 500 Hz\n" + PLAIN, "500 Hz.*250 Hz"),
        ("1,5\n2,5\n7,25\n", "one number or two"),
        ("a;b\n1.234;2.345\n5.678;1.222\n", "--decimal"),
        ("a,b\n987,12\n1.012,13\n1.140,11\n", "'1.012' may be decimal or may group"),
        ("a;b\n1,5;2.345\n" + "5.678;1.222\n" * 9, "may be decimal or may group"),
        ("a (uV),b (uV)\n1,5,2,25\n3,5,4,75\n7,5,1,25\n", "some commas may be decimal"),
        ("1,5, 2,25\n3,5, 4,75\n7,5, 1,25\n", "some commas may be decimal"),
        ("fs: 250\nUnit: uV\na,b,c\nca. 3,5,8\n7,1,2\n4,9,6\n1,3,2\n", "line 4: 'a' holds 'ca. 3'"),
        (numbered("fs: 250\nn,a_uV,b_uV\n", BARE) + "Total,5,6\n", "no index at line 33"),
        ("fs: 250\n" + PLAIN + "Mean,5,6\n", "no time at line 33"),
        ("Fs = 250 Hz\nSample rate: 500 Hz\n" + BARE, "250 or 500 Hz: give --rate"),
        ("Sample rate,250,500\n" + BARE, "250 or 500 Hz: give --rate"),
        ("Sample rate;250;500\n" + BARE.replace(",", ";"), "250 or 500 Hz: give --rate"),
        ("Rate: 20.000 Hz\n" + BARE.replace(",", ";").replace(".", ","), "20 or 20000 Hz"),
        ("Rate: 20.000 Hz\n1,7\n5,3\n4,4\n".replace(",", "\t"), "20 or 20000 Hz"),
        ("Heart rate: 70\nUnit: uV\n" + BARE, "does not state its sample rate"),
        (f"# fs: 250\n# Unit: uV\n{BARE}# fs: 500\n{BARE}", "line 33.*split the file"),
        (f"# fs: 250\n# Unit: uV\n{BARE}# Unit: mV\n{BARE}", "line 33.*split the file"),
        ("fs: 250\nUnit: uV/bit\n" + BARE, "states no unit"),
        ("fs: 250\n# Units: uV, mV\n" + BARE, "may be in uV or mV.*--scale"),
        ("time (s),Fp1 (uV),EOG_V\n" + ROWS, "'EOG_V' ends in a V.*--scale"),
        ("time,Fp1 (mV),O2\ns,uV,uV\n" + ROWS, "in both mV and uV.*--scale"),
        ("Time,Beta\n" + "".join(f"08:15:{2 * n:02},0.{n}5\n" for n in range(9)), "every 2 s"),
        (HEADING, "no rows"),
        ("", "empty"),
        (b"PK\x03\x04abcd", "XLSX"),
    ],
)
def test_a_refusal_names_the_place_or_the_flag(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("heading", ["n, a (mV)\n", ""])
def test_a_comma_before_a_space_is_no_decimal_mark(read, heading):
    rows = "".join(f"{n}, {value}\n" for n, value in enumerate(["2.481", "1.907", "2.033", "1.5"]))
    values = read(heading + rows, rate_hz=250, scale_uv=1e3)[1]
    np.testing.assert_allclose(values[:, 0], [2481, 1907, 2033, 1500])


@pytest.mark.parametrize(
    ("lines", "rate_hz"),
    [
        ("Pulse rate: 20 Hz\nSampling frequency: 2 kHz", 2000),
        ("Frame rate: 30 Hz, sample rate: 512 Hz", 512),
        ("Accelerometer sample rate: 25 Hz\nEEG sample rate: 256 Hz", 256),
        ("Sample rate: 250.000 Hz", 250),
        ("Sample rate: 30,000 Hz", 30_000),
        ("Sample rate: 30 000 Hz", 30_000),
        ("Sample rate,250,250", 250),
        ("# rate=250", 250),
    ],
)
def test_the_rate_is_that_of_the_samples(read, lines, rate_hz):
    assert read(f"{lines}\na (uV),b (uV)\n{BARE}")[0].rate_hz == rate_hz


@pytest.mark.parametrize(
    ("heading", "labels", "scales"),
    [
        ("Unit: mV\nLead I,Lead V", ("Lead I", "Lead V"), [1e3, 1e3]),
        ("Unit: uV\nEOG (H),EOG (V)", ("EOG (H)", "EOG (V)"), [1, 1]),
        ("Unit: uV\nCz,EMG (mV)", ("Cz", "EMG"), [1, 1e3]),
        ("Stimulus unit: V\nUnit: uV\nCz,Lead_S", ("Cz", "Lead_S"), [1, 1]),
        ("EOG_H,EOG_V\nuV,uV", ("EOG_H", "EOG_V"), [1, 1]),
        ("ch1_V,ch2_V", ("ch1", "ch2"), [1e6, 1e6]),
        ("ACC1 (uV),Trigger (uV)", ("ACC1",), [1]),
        ("Unit: uV\nCz,Skin (°C)", ("Cz",), [1]),
        ("Cz,Force\nuV,N", ("Cz",), [1]),
    ],
)
def test_each_signal_gets_its_own_unit(read, heading, labels, scales):
    small = "".join(f"{a:.4f},{b:.4f}\n" for a, b in VALUES / 100)
    recording, values = read(f"{heading}\n{small}", rate_hz=250)
    assert recording.labels == labels
    np.testing.assert_allclose(values, VALUES[:, : len(scales)] / 100 * scales)
    assert len(labels) == 2 or any("Left out (auxiliary): 2" in n for n in recording.notes)


@pytest.mark.parametrize(("rate_hz", "signals"), [(200, 4), (250, 8), (125, 16)])
def test_an_early_openbci_file_has_its_boards_channels(read, rate_hz, signals):
    table = np.random.default_rng(0).normal(0, 50, (20, signals + 3))
    rows = "".join(", ".join(f"{value:.2f}" for value in row) + "\n" for row in table)
    heading = f"%OpenBCI Raw EEG Data\n%Sample Rate = {rate_hz}.0 Hz\n"
    np.testing.assert_allclose(read(numbered(heading, rows))[1], table[:, :signals], atol=0.005)


@pytest.mark.parametrize(
    ("index", "warning"),
    [
        (np.r_[:10, 14:34], "from 9 to 14 at line 12."),
        (np.r_[:10, 9:20, 25:34], "from 9 to 9 at line 12, the first of 2"),
        (np.r_[:15, :15], "from 14 to 0 at line 17"),
        (np.r_[240:256, 3:17], "from 255 to 3 at line 18"),
        (np.r_[240:256, :14], None),
        (np.arange(30) % 9, None),
        (np.arange(30) * 2, None),
    ],
)
def test_an_index_may_wrap_but_a_jump_is_placed(read, index, warning):
    rows = "".join(f"{n},{row}" for n, row in zip(index, BARE.splitlines(True), strict=True))
    notes = read("index,a (uV),b (uV)\n" + rows, rate_hz=250)[0].notes
    assert [warning in note for note in notes if "jumps" in note] == [True] * bool(warning)


@pytest.mark.parametrize("columns", ["o2", "3", "O2 (µV)", "3-3"])
def test_columns_are_chosen_by_name_or_number(read, columns):
    recording, values = read(PLAIN, columns=columns)
    assert "Columns taken: 3 'O2'" in recording.notes
    np.testing.assert_allclose(values, VALUES[:, 1:])


def test_columns_that_cannot_be_taken_are_named(read):
    assert any("beyond" in n and "'O2'" in n for n in read(PLAIN, max_channels=1)[0].notes)
    with pytest.raises(InputError, match="did you mean 'Fp1'"):
        read(PLAIN, columns="Fp11")
    with pytest.raises(InputError, match="chip.channels is 1"):
        read(PLAIN, columns="2,3", max_channels=1)


@given(st.integers(0, 120), st.integers(0, 5), st.text('0123456789,;.\t\n "#-e(s)', max_size=12))
def test_damage_never_crashes(tmp_path_factory, at, cut, damage):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(PLAIN[:at] + damage + PLAIN[at + cut :], encoding="utf-8")
    try:
        with open_recording(path) as recording:
            assert np.isfinite(recording.read()).all()
    except InputError as error:
        assert str(path) in str(error)
