"""Models whose JSON Schema takes each field's description from the text under it."""

import ast
import inspect
from itertools import pairwise
from typing import Any

from pydantic import BaseModel, GetJsonSchemaHandler


class Described(BaseModel):
    # Pydantic's `use_attribute_docstrings` does the same, but slows every start, since it reads
    # the source as each class is made.
    @classmethod
    def __get_pydantic_json_schema__(cls, core: Any, handler: GetJsonSchemaHandler) -> Any:
        schema = handler(core)
        properties = handler.resolve_ref_schema(schema).get("properties", {})
        for model in reversed(cls.__mro__[: cls.__mro__.index(Described)]):
            for name, text in _descriptions(model).items():
                properties.get(cls.model_fields[name].alias or name, {})["description"] = text
        return schema


def _descriptions(model: type) -> dict[str, str]:
    [definition] = ast.parse(inspect.getsource(model)).body
    found = {}
    for statement, following in pairwise(getattr(definition, "body", ())):
        match statement, following:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(ast.Constant(str(text))):
                found[name] = inspect.cleandoc(text)
    return found
