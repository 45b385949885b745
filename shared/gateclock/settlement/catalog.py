"""Finds the payments. A file in `payments` has `settle(facts)`, or a `CONTRACT` class."""

from collections.abc import Callable, Iterable
from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from types import ModuleType
from typing import get_args

from gateclock.domain.journal import Posted
from gateclock.domain.scenario import Scenario
from gateclock.settlement import payments
from gateclock.settlement.contract import Contract
from gateclock.settlement.facts import Facts

Payment = Callable[[Facts], Iterable[Posted]]


def _files() -> list[ModuleType]:
    names = sorted(found.name for found in iter_modules(payments.__path__))
    return [import_module(f"{payments.__name__}.{name}") for name in names]


@cache
def cycle_payments() -> dict[str, Payment]:
    """The payments that every cycle has without a market or a contract, by their files' names."""
    return {
        file.__name__.rpartition(".")[2]: file.settle
        for file in _files()
        if hasattr(file, "settle")
    }


@cache
def contract_kinds() -> dict[str, type[Contract]]:
    classes = [file.CONTRACT for file in _files() if hasattr(file, "CONTRACT")]
    return {
        kind: contract
        for contract in classes
        for kind in get_args(contract.model_fields["kind"].annotation)
    }


def contracts_of(scenario: Scenario) -> dict[str, Contract]:
    """The contracts of a scenario that has passed its checks."""
    return {
        name: contract_kinds()[terms["kind"]].model_validate(terms)
        for name, terms in scenario.contracts.items()
    }
