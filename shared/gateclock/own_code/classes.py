"""A class in a user's file, named as `FILE.py:Class`. Only `build` runs any of its code."""

import ast
import sys
import traceback
from collections.abc import Mapping
from functools import lru_cache
from types import ModuleType
from typing import Any

from gateclock.domain.errors import suggest

Code = Mapping[str, str]


def file_of(name: object) -> str | None:
    """
    >>> file_of("mine.py:Collar"), file_of("cfd")
    ('mine.py', None)
    """
    file = str(name).rpartition(":")[0]
    return file if file.endswith(".py") else None


def class_problem(code: Code, name: str) -> str | None:
    file, _, wanted = name.rpartition(":")
    if file not in code:
        return f"{file} cannot be read; put it beside the scenario, as text of at most 1 MB"
    try:
        classes = _classes(code[file])
    except (SyntaxError, ValueError) as error:
        return f"{file}, line {getattr(error, 'lineno', 1)}: {error.args[0]}"
    return (
        None if wanted in classes else f"{file} has no class {wanted!r}; {suggest(wanted, classes)}"
    )


def methods(code: Code, name: str) -> set[str]:
    """Those of the class, and of its base classes in the same file."""
    file, _, wanted = name.rpartition(":")
    classes, waiting, names = dict(_classes(code[file])), [wanted], set[str]()
    while waiting:
        if found := classes.pop(waiting.pop(), None):
            names |= {node.name for node in found.body if isinstance(node, ast.FunctionDef)}
            assigned = (t for n in found.body if isinstance(n, ast.Assign) for t in n.targets)
            names |= set(map(ast.unparse, assigned))
            waiting += map(ast.unparse, found.bases)
    return names


def option_problem(code: Code, name: str, options: Mapping[str, Any]) -> str | None:
    """By the class's own `__init__`. One that is inherited or generated cannot be read."""
    file, _, wanted = name.rpartition(":")
    functions = (n for n in _classes(code[file])[wanted].body if isinstance(n, ast.FunctionDef))
    if not (taken := next((f.args for f in functions if f.name == "__init__"), None)):
        return None
    positional = [argument.arg for argument in taken.args[1:]]
    by_name = dict(zip((a.arg for a in taken.kwonlyargs), taken.kw_defaults, strict=True))
    known = [*positional, *by_name]
    for option in options:
        if option not in known and not taken.kwarg:
            return f"{wanted} takes no {option!r}; {suggest(option, known)}"
    needed = positional[: max(len(positional) - len(taken.defaults), 0)]
    needed += [option for option, default in by_name.items() if default is None]
    missing = [option for option in needed if option not in options]
    return f"{wanted} needs {missing[0]!r}; add it" if missing else None


@lru_cache(maxsize=32)
def _classes(text: str) -> dict[str, ast.ClassDef]:
    return {node.name: node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.ClassDef)}


def build(code: Code, name: str, options: Mapping[str, Any]) -> Any:
    file, _, wanted = name.rpartition(":")
    # Dataclasses look their module up by name.
    module = sys.modules["user_strategy"] = ModuleType("user_strategy")
    exec(compile(code[file], file, "exec"), module.__dict__)
    return getattr(module, wanted)(**options)


def described(error: BaseException) -> str:
    """
    >>> described(KeyError("price")), described(AssertionError())
    ("KeyError: 'price'", 'AssertionError')
    """
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def place_of(error: BaseException, code: Code) -> str:
    """The last line of the user's code that an error passed, as `FILE, line N: `."""
    frames = [
        frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in code
    ]
    return f"{frames[-1].filename}, line {frames[-1].lineno}: " if frames else ""
