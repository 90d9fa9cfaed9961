"""One small log, as spreadsheets, oscilloscopes and scripts save it."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clutchtwin.errors import InputError
from clutchtwin.logs import read_log

ROWS = "0,0\n0.25,750.5\n1.125,1500\n"
PLAIN = f"time,speed [rpm]\n{ROWS}"
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
RPM = 2 * math.pi / 60
SPEEDS = pytest.approx([0, 750.5 * RPM, 1500 * RPM])

SAVED = {
    "plain": PLAIN,
    "windows": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": PLAIN.replace("\n", "\r"),
    "unicode text": PLAIN.replace(",", "\t").encode("utf-16"),
    "code page": f"Prüfstand\n{PLAIN}".encode("cp1252"),
    "decimal commas": EUROPEAN,
    "separator line": f"sep=;\n{EUROPEAN}",
    "thousands points": EUROPEAN.replace("1500", "1.500"),
    "thousands spaces": EUROPEAN.replace("1500", "1\u00a0500"),
    "thousands commas": PLAIN.replace("1500", '"1,500"'),
    "titles and blank rows": f"Test 7,bench 2\n\n,\n{PLAIN}\n,\n",
    "settings above": f"Points,3,Rate,4\n{PLAIN}",
    "comments": "# by hand, on Monday\n" + PLAIN.replace("\n0", "\n# 5, 6 and so on\n# then, later\n0"),
    "header as a comment": f"# {PLAIN}",
    "spaces": "# time [s]  speed [rpm]\n" + ROWS.replace(",", "   "),
    "units row": f"time,speed\ns,min-1\n{ROWS}",
    "empty units row": PLAIN.replace("\n", "\n-,-\n", 1),
    "repeated header": PLAIN.replace("1.125", "time,speed [rpm]\n1.125"),
    "other case": f" TIME (s) , Speed (r/min) \n{ROWS}",
    "milliseconds": "Time_ms,speed [rpm]\n0,0\n250,750.5\n1125,1500\n",
    "row numbers": "#,t,speed [rpm]\n1,0,0\n2,0.25,750.5\n3,1.125,1500\n",
    "remarks": 'time,speed [rpm],note\n0,0,"two\nlines"\n0.25,750.5,3" pulley\n1.125,1500\n',
}


def saved(folder, content):
    path = folder / "log.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_every_way_to_save_it_gives_the_same_values(tmp_path, content):
    log = read_log(saved(tmp_path, content))
    assert log.column(log.clock(), "s") == [0, 0.25, 1.125]
    assert log.column("speed", "rad/s") == SPEEDS


@pytest.mark.parametrize("heading", ["speed_rpm", "Speed in r/min", "n / min^-1", "RPM", "speed [rpm]"])
def test_a_unit_in_the_name_counts(tmp_path, heading):
    assert read_log(saved(tmp_path, f"time,{heading}\n{ROWS}")).column(heading, "rad/s") == SPEEDS


@pytest.mark.parametrize("heading", ["speed", "speed_min", "speed_in", "motor.speed"])
def test_a_column_without_a_unit_is_in_si(tmp_path, heading):
    assert read_log(saved(tmp_path, f"time,{heading}\n{ROWS}")).column(heading, "rad/s") == [0, 750.5, 1500]


DAMAGED = [
    (PLAIN.replace("0.25", "#DIV/0!"), "line 3, column 'time': '#DIV/0!'"),
    (PLAIN.replace("0,0", "#N/A,0"), "line 2, column 'time'"),
    (PLAIN.replace("0,0", "0,NaN"), "line 2, column 'speed'"),
    (PLAIN.replace("750.5", ""), "line 3, column 'speed': the cell is empty"),
    (PLAIN.replace("750.5", "750,5"), "line 3: more cells"),
    (PLAIN.replace("750.5", "750.5-"), "line 3"),
    (PLAIN.replace("750.5", "1e999"), "line 3"),
    ("time;speed\n0;0\n1;1,500\n", "'1,500' is ambiguous"),
    ("time;speed\n0;0\n0,5;1.500\n", "'1.500' is ambiguous"),
    ('time,speed,note\n0,0,a\n1,1,"b\n2,2,c\n', "line 3: a quotation mark"),
    (PLAIN.replace("speed", "sped"), "Did you mean 'sped'"),
    (PLAIN.replace("rpm", "mm"), "column 'speed': 'mm' is the wrong kind"),
    ("time,speed,Speed\n0,1,2\n", "2 columns named"),
    ("time shaft speed load\n0 1 2\n", "line 2: 3 cells under 4 names"),
    (ROWS, "needs a header"),
    ("time,speed\n", "no rows"),
    ("", "no rows"),
    (b"PK\x03\x04\x14\x00\x00\x00", "is not text"),
]


@pytest.mark.parametrize(("content", "message"), DAMAGED)
def test_damage_is_named_and_no_row_is_skipped(tmp_path, content, message):
    with pytest.raises(InputError, match=r"log\.csv") as caught:
        log = read_log(saved(tmp_path, content))
        log.column("time", "s")
        log.column("speed", "rad/s")
    assert message in str(caught.value)


PIECES = st.sampled_from(
    ["time", "speed", "[rpm]", "(s)", "1", "2", "1e999", "\n1,2\n", *',,;\t\n\n"#.- ()|/_']
)


@settings(deadline=None, max_examples=300, derandomize=True)
@given(
    st.binary(max_size=30)
    | st.tuples(st.sampled_from(["", "time,speed\n", PLAIN]), st.lists(PIECES, max_size=20).map("".join)).map(
        "".join
    )
)
def test_any_file_gives_finite_numbers_or_an_input_error(tmp_path_factory, content):
    try:
        log = read_log(saved(tmp_path_factory.getbasetemp(), content))
        values = log.column(log.clock(), "s") + log.column("speed", "rad/s")
    except InputError:
        return
    assert values
    assert all(map(math.isfinite, values))
