"""A recorded run's contracts of one's own: what they paid, and a mended file for them."""

import tokenize
from contextlib import suppress
from pathlib import Path

import pyarrow.compute as pc

from gateclock.domain.errors import InputError, RunError
from gateclock.domain.scenario import Scenario
from gateclock.own_code.classes import class_problem, file_of
from gateclock.own_code.contract_call import Rows
from gateclock.runs.folder import RunFolder
from gateclock.runs.recorded import RecordedRun
from gateclock.settlement.own_contract import CONTRACT_KIND, OwnContract


def own_contracts(scenario: Scenario) -> list[str]:
    return [name for name, terms in scenario.contracts.items() if file_of(terms["kind"])]


class RecordedAnswers:
    """What the contracts' code answered in the recorded days. None of it is run."""

    def __init__(self, run: RecordedRun) -> None:
        self.amounts: dict[tuple[str, str], int] = {}
        columns = ["kind", "contract", "rule", "flags", "account", "amount_minor"]
        for day in run.days if own_contracts(run.scenario) else ():
            rows = run.read_day(day, "ledger", columns).filter(pc.field("kind") == CONTRACT_KIND)
            # An entry's first posting is the owner's.
            for row in rows.to_pylist()[::2]:
                if "reversal" not in (row["flags"] or ""):
                    self.amounts.setdefault((row["contract"], row["rule"]), row["amount_minor"])

    def __call__(self, name: str, contract: OwnContract, rule: str, rows: Rows) -> int:
        if (name, rule) not in self.amounts:
            raise RunError(f"the ledger lacks what the contract {name!r} paid by {rule}")
        return self.amounts[name, rule]


def take_mended_code(run: RunFolder) -> list[str]:
    """Puts in a contract's file if it has changed where it came from, or in the run folder."""
    scenario, code, taken = run.scenario, dict(run.scenario.code), []
    kinds = [scenario.contracts[name]["kind"] for name in own_contracts(scenario)]
    for name, source in run.about.get("contract_files", {}).items():
        for path in (run.copy_of(name), Path(source)):
            with suppress(OSError, SyntaxError, ValueError), tokenize.open(path) as file:
                if (text := file.read()) not in (scenario.code[name], *run.earlier_texts(name)):
                    code[name] = text
                    taken.append(f"{name} has changed, and the run goes on with {path}")
                    break
    for problem in filter(None, (class_problem(code, kind) for kind in kinds)):
        raise InputError(problem)
    if taken:
        run.replace_code(code)
    return taken
