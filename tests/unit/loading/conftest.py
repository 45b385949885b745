from textwrap import dedent

import pytest

from gateclock import InputError
from gateclock.loading import load_scenario


@pytest.fixture
def load(tmp_path):
    """Load a scenario from its text. Each keyword is a CSV file beside it."""

    def load(text, settings=(), overrides=None, **tables):
        content = dedent(text).lstrip("\n").encode() if isinstance(text, str) else text
        (tmp_path / "scenario.yaml").write_bytes(content)
        for name, table in tables.items():
            (tmp_path / f"{name}.csv").write_text(table, encoding="utf-8")
        return load_scenario(tmp_path, overrides or {}, settings)

    return load


@pytest.fixture
def problems(load, tmp_path):
    """The lines of the error that loading raises, without the scenario file's name."""

    def problems(*args, **kwargs):
        with pytest.raises(InputError) as error:
            load(*args, **kwargs)
        return str(error.value).replace(f"{tmp_path / 'scenario.yaml'}, ", "").splitlines()

    return problems
