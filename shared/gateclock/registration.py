"""Registers the environment as soon as Gymnasium is loaded, and never loads it for that.

`gymnasium.make("gateclock:gateclock/Unit-v0")` imports `gateclock` and nothing else. That may come
before or after `import gymnasium`, which takes too long for every command to do.
"""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

ID = "gateclock/Unit-v0"


def register_with_gymnasium() -> None:
    if gymnasium := sys.modules.get("gymnasium"):
        _register(gymnasium)
    else:
        sys.meta_path.insert(0, _AfterImport())


def _register(gymnasium: Any) -> None:
    if ID not in gymnasium.registry:
        gymnasium.register(ID, "gateclock:make_env")


def _load_and_register(load: Callable[[ModuleType], None], gymnasium: ModuleType) -> None:
    load(gymnasium)
    _register(gymnasium)


class _AfterImport:
    _is_finding = False

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != "gymnasium" or self._is_finding:
            return None
        self._is_finding = True
        try:
            spec: Any = find_spec(name)
        finally:
            self._is_finding = False
        if spec and spec.loader:
            spec.loader.exec_module = partial(_load_and_register, spec.loader.exec_module)
        found: ModuleSpec | None = spec
        return found
