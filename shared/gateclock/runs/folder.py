"""A run folder on disk. A day appears whole or not at all, and is never written twice."""

import fcntl
import json
import os
import shutil
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import cached_property
from importlib.metadata import version
from itertools import count, takewhile
from pathlib import Path
from typing import Any, Self
from uuid import uuid4

import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import ValidationError

from gateclock.domain.bids import first_error
from gateclock.domain.calendar import Day
from gateclock.domain.errors import InputError
from gateclock.domain.fields import version_needed
from gateclock.domain.scenario import Scenario
from gateclock.own_code.classes import file_of
from gateclock.runs.corrections import RULES, corrections_since
from gateclock.runs.recorded import RecordedRun
from gateclock.runs.tables.catalog import TABLES, folder_version

FORMAT = "gateclock-run"
_LOWEST_WRITTEN = 2


def claim_folder(path: Path) -> None:
    """Make a folder for results. One that holds anything is never overwritten."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        taken = any(path.iterdir())
    except OSError as error:
        raise InputError(
            f"{path}: cannot be made a folder ({error.strerror}); choose another path"
        ) from None
    if taken:
        raise InputError(f"{path}: exists and is not empty; choose another path")


def _copy_in(folder: Path, name: str) -> Path:
    return folder.joinpath(
        "scenario", *(part for part in Path(name).parts if part not in ("..", "/"))
    )


class RunFolder(RecordedRun):
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self.about: dict[str, Any] = dict(json.loads((path / "run.json").read_bytes()))
        except (OSError, ValueError, TypeError):
            self.about = {}
        if self.about.get("format") != FORMAT:
            raise InputError(
                f"{path}: not a run folder; give the one that `run` or `simulate` made"
            )
        if self.about.get("version") not in range(1, folder_version() + 1):
            raise InputError(
                f"{path}: has format version {self.about.get('version')}, and this gateclock "
                f"reads up to version {folder_version()}; upgrade gateclock"
            )

    @classmethod
    def create(
        cls, path: Path, scenario: Scenario, sources: Mapping[str, Path], **about: object
    ) -> Self:
        claim_folder(path)
        try:
            # Of two runs that find one folder empty, only one can make this.
            (path / "days").mkdir()
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}; choose another --out") from None
        for name, source in sources.items():
            copy = _copy_in(path, name)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, copy)
        created = datetime.now(UTC).isoformat(timespec="seconds")
        head = {
            "format": FORMAT,
            "version": _version_for(scenario),
            "columns": folder_version(),
            "rules": RULES,
            "id": uuid4().hex[:12],
            "created": created,
        }
        kinds = {file_of(terms["kind"]) for terms in scenario.contracts.values()}
        if files := {
            name: str(source.absolute()) for name, source in sources.items() if name in kinds
        }:
            about = about | {"contract_files": files}
        # Every default is written out, so that a later release cannot change what the run meant.
        _write(path / "scenario.json", scenario.model_dump_json())
        _write(
            path / "run.json",
            json.dumps(head | {"gateclock": version("gateclock")} | about, indent=2),
        )
        _sync(path)
        return cls(path)

    def copy_of(self, name: str) -> Path:
        """Where the run keeps one of its scenario's files."""
        return _copy_in(self.path, name)

    def replace_code(self, code: dict[str, str]) -> None:
        """The run goes on with mended files. Their earlier texts stay beside them."""
        for name, text in code.items():
            if text != (before := self.scenario.code[name]):
                kept = self.earlier_texts(name)
                _replace(self.copy_of(f"{name}.{len(kept) + 1}.before"), before)
                _replace(self.copy_of(name), text)
        self.__dict__["scenario"] = scenario = self.scenario.changed(code=code)
        _replace(self.path / "scenario.json", scenario.model_dump_json() + "\n")

    def earlier_texts(self, name: str) -> list[str]:
        files = (self.copy_of(f"{name}.{number}.before") for number in count(1))
        return [file.read_text("utf-8") for file in takewhile(Path.is_file, files)]

    @property
    def id(self) -> str:
        return str(self.about["id"])

    @contextmanager
    def held(self) -> Iterator[None]:
        """Marks the run as live for as long as its one launcher lives."""
        with (self.path / "run.json").open("rb") as file:
            for _ in range(10):  # `in_use` takes the lock for a moment.
                with suppress(BlockingIOError):
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(0.02)
            else:
                raise InputError(f"{self.path}: the run is still going; stop it first")
            yield

    @property
    def in_use(self) -> bool:
        with (self.path / "run.json").open("rb") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
        return False

    @cached_property
    def scenario(self) -> Scenario:
        file = self.path / "scenario.json"
        try:
            return Scenario.model_validate_json(file.read_bytes())
        except OSError as error:
            raise InputError(f"{file}: {error.strerror}; the run folder is damaged") from None
        except ValidationError as error:
            raise InputError(f"{file}: {first_error(error)}; the run folder is damaged") from None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.path,)

    def day_path(self, day: Day) -> Path:
        return self.path / "days" / str(day.date)

    @property
    def days(self) -> list[Day]:
        days = self.scenario.calendar.days
        recorded = (day.index for day in reversed(days) if self.day_path(day).is_dir())
        return days[: next(recorded, -1) + 1]

    @property
    def rules(self) -> int:
        """Folders of version 1 and 2 have the rules of that number."""
        return int(self.about.get("rules", self.about["version"]))

    @property
    def columns_version(self) -> int:
        return int(self.about.get("columns", self.about["version"]))

    def records(self, table: str, column: str) -> bool:
        return column not in TABLES[table].lacking_in(self.columns_version)

    def place(self, day: Day | None = None) -> str:
        return str(self.day_path(day) if day else self.path)

    def write_day(self, day: Day, tables: Mapping[str, pa.Table]) -> None:
        if self.day_path(day).is_dir():
            return
        draft = self.path / "days" / f".{day.date}.{uuid4().hex}"
        draft.mkdir()
        try:
            for name, table in tables.items():
                if len(table) or not TABLES[name].only_with_rows:
                    _write_table(draft / f"{name}.parquet", table)
            # Syncing the files only once all are written lets the disk take them together.
            for path in (*draft.iterdir(), draft):
                _sync(path)
            draft.rename(self.day_path(day))
        except OSError:
            shutil.rmtree(draft, ignore_errors=True)
            # Another recorder may have been quicker, and have cleared this draft away.
            if not self.day_path(day).is_dir():
                raise
        _sync(draft.parent)
        # Only now can no draft of this day still be needed, whoever is writing it.
        for leftover in draft.parent.glob(f".{day.date}.*"):
            shutil.rmtree(leftover, ignore_errors=True)

    def read_stored(self, day: Day, name: str, columns: Sequence[str] | None = None) -> pa.Table:
        """A day's table with only the columns that the release which wrote it knew."""
        file, empty = self.day_path(day) / f"{name}.parquet", self.empty(name, columns)
        fields, declared = empty.schema, TABLES[name]
        may_lack = declared.only_with_rows or declared.added > self.columns_version
        if name not in self.stored or (may_lack and not file.exists()):
            return empty
        try:
            with pa.OSFile(str(file)) as source:
                table = pq.ParquetFile(source).read(columns, use_threads=False)
            if table.schema == fields:
                return table
            lacking = declared.lacking_in(self.columns_version) - set(table.column_names)
            stored = pa.schema(field for field in fields if field.name not in lacking)
            return table.select(stored.names).cast(stored)
        except (OSError, KeyError, pa.ArrowException) as error:
            raise InputError(
                f"{file}: cannot be read ({error}); the run folder is damaged"
            ) from None

    def read_day(self, day: Day, name: str, columns: Sequence[str] | None = None) -> pa.Table:
        """A day's table with today's columns. Those that its version lacked are empty."""
        table = self.read_stored(day, name, columns)
        stored = table.schema.names
        for place, field in enumerate(self.empty(name, columns).schema):
            if field.name not in stored:
                table = table.add_column(place, field, pa.nulls(len(table), field.type))
        return table


def _version_for(scenario: Scenario) -> int:
    """The lowest whose release can open and verify the run. It passes over newer columns.

    So a participant's older client still reads its statement, unless the scenario is too new.
    """
    corrected = (fix.rules for fix in corrections_since(0, scenario))
    return max(_LOWEST_WRITTEN, version_needed(scenario), *corrected)


def _write_table(file: Path, table: pa.Table) -> None:
    # Looking for repeats pays only in text other than ids, and nothing here filters by statistics.
    texts = [
        field.name for field in table.schema if field.type == pa.string() and field.name != "entry"
    ]
    with pa.OSFile(str(file), "wb") as sink:
        pq.write_table(
            table, sink, compression="zstd", use_dictionary=texts, write_statistics=False
        )


def _write(file: Path, text: str) -> None:
    file.write_text(text + "\n", "utf-8")
    _sync(file)


def _replace(file: Path, text: str) -> None:
    """A crash leaves the old text or the new."""
    (draft := file.with_name(f".{file.name}.new")).write_text(text, "utf-8")
    _sync(draft)
    draft.replace(file)


def _sync(path: Path) -> None:
    """Redis forgets a day once it is recorded, so by then it must be on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
