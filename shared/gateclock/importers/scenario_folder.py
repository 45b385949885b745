"""Write a scenario folder: `scenario.yaml` and its tables."""

import io
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import pandas as pd
from ruamel.yaml import YAML

from gateclock.domain.errors import InputError
from gateclock.loading.locate import FILE_NAME
from gateclock.spreadsheets.csv_out import write_csv


def write_scenario_folder(
    out: Path, scenario: Mapping[str, object], tables: Mapping[str, pd.DataFrame]
) -> None:
    """Write `scenario.yaml` and its tables into a folder.

    `tables` are by file name. The folder must be new or empty; a failure leaves no file.
    """
    texts = {name: _csv(table) for name, table in tables.items()} | {FILE_NAME: _yaml(scenario)}
    written = []
    try:
        if out.exists() and (not out.is_dir() or any(out.iterdir())):
            raise InputError(f"{out}: exists and is no empty folder; choose another --out")
        out.mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            with (out / name).open("x", encoding="utf-8", newline="") as file:
                written.append(out / name)
                file.write(text)
    except OSError as error:
        for path in written:
            with suppress(OSError):
                path.unlink()
        raise InputError(f"{out}: {error.strerror}; choose another --out") from None


def _csv(table: pd.DataFrame) -> str:
    text = io.StringIO()
    write_csv(table, text)
    return text.getvalue()


def _yaml(scenario: Mapping[str, object]) -> str:
    yaml, text = YAML(), io.StringIO()
    yaml.default_flow_style = None
    yaml.width = 100
    yaml.dump(dict(scenario), text)
    return text.getvalue()
