"""Finds the payments. A file in `payments` has `settle(facts)`, or a `CONTRACT` class."""

from collections.abc import Callable, Iterable
from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from types import ModuleType
from typing import get_args

from gateclock.domain.journal import Posted
from gateclock.domain.scenario import Scenario
from gateclock.own_code.classes import file_of
from gateclock.settlement import payments
from gateclock.settlement.contract import Contract
from gateclock.settlement.facts import Facts
from gateclock.settlement.own_contract import OwnContract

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


class _Kinds(dict[str, type[Contract]]):
    """Any `FILE.py:Class` is a kind too."""

    def __missing__(self, kind: str) -> type[Contract]:
        if not file_of(kind):
            raise KeyError(kind)
        return OwnContract


@cache
def contract_kinds() -> dict[str, type[Contract]]:
    classes = [file.CONTRACT for file in _files() if hasattr(file, "CONTRACT")]
    built_in = {
        kind: contract
        for contract in classes
        for kind in get_args(contract.model_fields["kind"].annotation)
    }
    return _Kinds(built_in | {"FILE.py:Class": OwnContract})


def contracts_of(scenario: Scenario) -> dict[str, Contract]:
    """The contracts of a scenario that has passed its checks."""
    return {
        name: contract_kinds()[terms["kind"]].model_validate(terms)
        for name, terms in scenario.contracts.items()
    }
