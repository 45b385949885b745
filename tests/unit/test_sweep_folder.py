"""A sweep's folder on a disk that fills up."""

import json
import re
import resource
from contextlib import contextmanager

import pytest

from gateclock.domain.errors import InputError, RunError
from gateclock.sweeps.cases import Plan
from gateclock.sweeps.folder import SweepFolder
from gateclock.sweeps.output import Output
from gateclock.sweeps.writing import draft_of


@contextmanager
def room_for(size):
    """No file can grow past `size` bytes, so a write fails part of the way through."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def refused(file):
    return pytest.raises(RunError, match=re.escape(f"{file}: cannot be written (File too large)"))


def files(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_a_start_without_room_does_not_block_the_next(tmp_path):
    with refused(tmp_path / "sweep.json"), room_for(5):
        SweepFolder(tmp_path)
    assert files(tmp_path) == {}
    SweepFolder(tmp_path)


@pytest.mark.parametrize("left", ["sweep.json", ".sweep.json.draft"])
def test_a_folder_with_only_an_empty_file_of_its_own_is_taken_up(tmp_path, left):
    (tmp_path / left).touch()
    SweepFolder(tmp_path)
    assert json.loads((tmp_path / "sweep.json").read_text())["version"] == 1
    assert not draft_of(tmp_path / "sweep.json").exists()


@pytest.mark.parametrize("theirs", [{"sweep.json": "{}"}, {"sweep.json": "", "notes.txt": "a"}])
def test_somebody_elses_folder_is_left_alone(tmp_path, theirs):
    for name, text in theirs.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match="is no sweep"):
        SweepFolder(tmp_path)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == theirs


def test_a_result_is_kept_whole_or_not_at_all(tmp_path):
    folder = SweepFolder(tmp_path)
    with refused(tmp_path / "runs/abc-1.json"), room_for(5):
        folder.keep("abc", 1, {"rows": []})
    assert files(tmp_path / "runs") == {}


@pytest.mark.parametrize(("name", "size"), [("results.csv", 5), ("index.html", 500)])
def test_the_earlier_output_stays_if_the_new_one_does_not_fit(tmp_path, name, size):
    output = Output(SweepFolder(tmp_path), Plan("market", {}, 1, None, ()), ["abc"])
    output.write("market", "EUR", [])
    before = files(tmp_path)
    with refused(tmp_path / name), room_for(size):
        output.write("market", "EUR", ["a failure"])
    assert files(tmp_path) == before
