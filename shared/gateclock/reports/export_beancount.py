"""`export --to beancount`: the ledger as a journal that ends by asserting every balance."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from itertools import groupby
from pathlib import Path

from gateclock.runs.folder import RunFolder


def export_beancount(run: RunFolder, out: Path) -> None:
    with out.open("w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in _lines(run))


def _lines(run: RunFolder) -> Iterator[str]:
    scenario = run.scenario
    names: dict[str, str] = {}
    balances = Counter[str]()

    def amount(minor: int) -> str:
        return f"{Decimal(minor).scaleb(-scenario.decimals)} {scenario.currency}"

    yield f'option "title" {_quoted(scenario.name)}'
    yield f'option "operating_currency" "{scenario.currency}"'
    for day in run.days:
        rows = run.read_day(day, "ledger").drop_columns("start").to_pylist()
        for account in dict.fromkeys(row["account"] for row in rows if row["account"] not in names):
            names[account] = _account_name(account, set(names.values()))
            yield f"\n{scenario.start} open {names[account]}\n  name: {_quoted(account)}"
        for entry, group in groupby(rows, lambda row: row["entry"]):
            first, *_ = postings = list(group)
            yield f"\n{first['day']} * {_quoted(first['rule'])} #{first['kind']} ^{entry}"
            for key in ("period", "contract", "flags"):
                yield from [f"  {key}: {_quoted(str(first[key]))}"] * bool(first[key])
            for posting in postings:
                balances[posting["account"]] += posting["amount_minor"]
                yield f"  {names[posting['account']]}  {amount(posting['amount_minor'])}"
                yield from [f"    unit: {_quoted(posting['unit'])}"] * bool(posting["unit"])
    yield ""
    for account, minor in balances.items():
        yield f"{run.days[-1].date + timedelta(1)} balance {names[account]}  {amount(minor)}"


def _account_name(account: str, taken: set[str]) -> str:
    """Beancount takes only letters, digits and hyphens. The real name is the account's metadata."""
    group, _, name = account.partition(":")
    letters = unicodedata.normalize("NFKD", name.replace("đ", "d").replace("Đ", "D"))
    word = "-".join(re.findall("[A-Za-z0-9]+", letters.encode("ascii", "ignore").decode())) or "X"
    candidate = stem = f"Assets:{group.capitalize()}:{word[0].upper()}{word[1:]}"
    for number in range(2, len(taken) + 2):
        if candidate not in taken:
            break
        candidate = f"{stem}-{number}"
    return candidate


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
