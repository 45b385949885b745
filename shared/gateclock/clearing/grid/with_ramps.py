"""An auction on the model, with the units' ramps as constraints."""

from dataclasses import replace
from functools import partial

from gateclock.clearing import welfare
from gateclock.clearing.grid.terms import Terms
from gateclock.clearing.ramps import Ramps
from gateclock.domain.book import ClearingRules
from gateclock.domain.money import KW_PER_MW
from gateclock.domain.units import UNLIMITED_KW


def with_ramps(terms: Terms, ramps: Ramps, rules: ClearingRules) -> Terms:
    ramp_mw, before_mw = {}, {}
    for unit in ramps.units.tolist():
        name = terms.units[unit]
        ramp_mw[name] = _mw(ramps.up_kw.item(unit)), _mw(ramps.down_kw.item(unit))
        if ramps.has_before[unit]:
            before_mw[name] = ramps.before_kw.item(unit) / KW_PER_MW
    penalty = ((rules.cap or 0) - (rules.floor or 0)) * terms.tick
    keep = partial(welfare.ramps, ramp_mw=ramp_mw, before_mw=before_mw, penalty=penalty)
    return replace(terms, constraints=keep)


def _mw(kw: int) -> float:
    return kw / KW_PER_MW if kw < UNLIMITED_KW else float("inf")
