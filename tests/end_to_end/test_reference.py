"""The Python reference: it follows the docstrings, and its examples print what it says."""

import doctest
import runpy
import shlex

import pytest

from manual import PAGES, ROOT, examples
from stack import sign_ins, started


def test_the_reference_is_that_of_the_docstrings():
    reference = runpy.run_path(ROOT / "docs/scripts/reference.py")["reference"]
    assert PAGES["python.md"].read_text() == reference(), "run: make reference"


@pytest.mark.slow
def test_the_examples_of_the_reference(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = "\n".join(examples("python.md", "pycon"))
    test = doctest.DocTestParser().get_doctest(text, {}, "python.md", None, 0)
    _, *words = shlex.split(examples("python.md", "sh fragment")[0])
    with started(*words) as process:
        sign_ins(process, 2)
        assert not doctest.DocTestRunner().run(test).failed
