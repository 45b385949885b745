"""Runs the contracts of one's own, apart from the process that settles."""

from collections.abc import Mapping
from functools import partial

from gateclock.domain.errors import RunError
from gateclock.domain.money import exact, nearest
from gateclock.domain.scenario import Scenario
from gateclock.own_code.contract_call import Question, Rows, answer
from gateclock.own_code.process import OwnProcess
from gateclock.settlement.own_contract import OwnContract

# The process first loads pandas, and after its time limit it still has to say where it was.
_GRACE_S = 20
# Minor units, by a contract's name and the rule that names a window and its figures.
Paid = Mapping[tuple[str, str], int]


class CodeAnswers:
    def __init__(self, scenario: Scenario, paid: Paid | None = None) -> None:
        """What was `paid` before stays so, even if the code has been mended since."""
        self._paid = paid or {}
        self._scenario, self._process = scenario, OwnProcess(partial(answer, scenario), tries=1)

    def __call__(self, name: str, contract: OwnContract, rule: str, rows: Rows) -> int:
        if (name, rule) in self._paid:
            return self._paid[name, rule]
        question = Question(contract.kind, contract.options, rows, contract.timeout_s)
        self._process.ask(question, contract.timeout_s + _GRACE_S, "no answer within `timeout_s`")
        while (found := self._process.answer(wait_s=1)) is None:
            pass
        if isinstance(found, str):
            self.close()
            raise RunError(
                f"the contract {name!r} failed, {rule.partition(' (figures')[0]}: {found}. Nothing "
                "is posted for that cycle; mend the file. A run with a folder can then be resumed"
            )
        return nearest(exact(found) * 10**self._scenario.decimals)

    def close(self) -> None:
        self._process.close()
