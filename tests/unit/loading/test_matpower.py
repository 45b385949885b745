"""What a MATPOWER case may hold, by the format's manual."""

import pytest

from gateclock import InputError, simulate
from gateclock.importers.matpower import import_matpower

CASE = """function mpc = two
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0; 2 1 100 0 0];
mpc.gen = [
1 0 0 0 0 1 100 1 200 0;
2 0 0 0 0 1 100 1 201 0;
];
mpc.branch = [
1 2 0 0.1 0 20 0 0 0 0 1 -360 360;
];
mpc.gencost = [
2 0 0 2 10 0;
2 0 0 2 40 0;
];
"""
END = "40 0;\n];\n"
BRANCH = "1 2 0 0.1 0 20 0 0 0 0 1 -360 360;\n"


def dc_line(least, most, loss=0):
    return f"{END}mpc.dcline = [2 1 1 0 0 0 0 1 1 {least} {most} 0 0 0 0 0 {loss}];\n"


@pytest.fixture
def imported(tmp_path):
    def imported(old, new):
        assert old in CASE
        (tmp_path / "case.m").write_text(CASE.replace(old, new))
        notes = import_matpower(tmp_path / "case.m", tmp_path / "out")
        return [note for note in notes if note.startswith("warning")]

    return imported


@pytest.mark.parametrize(
    ("old", "new", "costs"),
    [
        (BRANCH, f"{BRANCH}%{{\n %{{\n{BRANCH} %}}\n{BRANCH}%}}\n", [200, 3200]),
        (BRANCH, f"%{{ no block\n{BRANCH}", [200, 3200]),
        (END, END + "mpc.bus_name = {\n'50% [a';\n\"b}\";\n};\n", [200, 3200]),
        ("mpc.", "", [200, 3200]),
        (END, dc_line(15, 15), [50, 3800]),
        (END, dc_line(-50, -10), [700, 1200]),
        (END, dc_line(-30, 5), [500, 2000]),
        ("200 0;", "200 -5;", [200, 3200]),
        ("201 0;", "201 -5;", [200, 3200]),
    ],
)
def test_a_case_is_read_without_a_warning(imported, tmp_path, old, new, costs):
    if old == "mpc.":
        old, new = CASE, CASE.replace("mpc.version = '2';\n", "").replace("mpc.", "")
    assert imported(old, new) == []
    cost = simulate(tmp_path / "out").economics.set_index("unit").cost
    assert cost[["gen-1", "gen-2"]].tolist() == costs


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (END, END + "mpc.reserves.req = [10];", "mpc.reserves.req could change the result"),
        (END, END + "ijs = [\n1 1 1;\n];\nmpc.A = sparse(ijs(:, 1), 2, 3);", "mpc.A could"),
        (END, dc_line(0, 9) + "mpc.dclinecost = [2 0 0 2 50 0];", "mpc.dclinecost could"),
        (END, dc_line(0, 9, 0.01), "line 16: its losses are left out"),
        (
            "2 0 0 2 10 0",
            "1 0 0 3 0 0 80 4800 200 6000",
            "line 13: the cost of a further MWh falls",
        ),
        ("201 0;", "201 130;", "cannot take 30 MW of the generators' Pmin"),
        ("200 0;", "200 50;", "cannot take 30 MW of the generators' Pmin"),
        ("-360 360", "-0.5 0.5", "line 10: the branch's limit on angle"),
    ],
)
def test_what_could_change_the_result_and_is_left_out_is_warned_of(imported, old, new, words):
    (warning,) = imported(old, new)
    assert words in warning


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (END, dc_line(100, -100), "line 16: the DC line's PMIN is above its PMAX"),
        (END, END + "mpc.bus(:, 3) = 0;", "line 16: is MATLAB code"),
        (END, END + "mpc = scale_load(2, mpc);", "line 16: is MATLAB code"),
        (END, END + "mpc.note = 1; mpc.bus(1, 3) = 9;", "line 16: is MATLAB code"),
        (END, "40 0;\n]';\n", "line 15: is MATLAB code"),
        (END, "40 0;\n", "gencost is cut short"),
        ("; 2 1 100", "; 1 1 100", "bus 1 is listed twice"),
        ("2 0 0 2 10 0", "3 0 0 2 10 0", "line 13: the cost's model"),
        ("2 0 0 2 10 0", "1 0 0 2 90 0 10 900", "line 13: .* MW must rise"),
        ("200 0;", "NaN 0;", "line 6: a row of mpc.gen"),
    ],
)
def test_a_fault_is_refused_with_its_line(imported, tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        imported(old, new)
    assert not (tmp_path / "out").exists()
