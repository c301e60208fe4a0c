"""Which variables some code reads or assigns. Only its instructions tell that for certain."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from dis import Instruction, get_instructions
from gc import get_referents
from types import CodeType, FunctionType
from typing import Any

_COMPARISONS = ("IS_OP", "COMPARE_OP", "CONTAINS_OP")
_DESCRIPTORS = (property, staticmethod, classmethod)


def names_in(function: FunctionType, instruction: str) -> set[str]:
    """Return the names that `instruction` is applied to in `function` and the code nested in it."""
    steps = (step for code in codes_of(function) for step in get_instructions(code))
    return {step.argval for step in steps if step.opname == instruction}


def members_of(kind: Any) -> list[tuple[str, Any]]:
    """Return the names and values of the attributes of a class and of its bases."""
    return [pair for owner in kind.__mro__ for pair in vars(owner).items()]


def methods_of(kind: Any, with_constructor: bool) -> list[FunctionType]:
    """Return the ordinary methods of a class, inherited ones included."""
    left_out = () if with_constructor else ("__init__", "__post_init__")
    members = members_of(kind)
    return [item for name, item in members if type(item) is FunctionType and name not in left_out]


def functions_of(kind: Any) -> list[FunctionType]:
    """Return the methods of a class, with its properties, its static and its class methods."""
    items = [item for _, item in members_of(kind)]
    items += get_referents(*(item for item in items if issubclass(type(item), _DESCRIPTORS)))
    return [item for item in items if type(item) is FunctionType]


def methods_among(parts: Iterable[Any]) -> list[FunctionType]:
    """Return the methods of the classes of `parts` that may run once those are made."""
    kinds = {id(type(part)): type(part) for part in parts}
    return [method for kind in kinds.values() for method in methods_of(kind, False)]


def with_helpers(objects: list[Any]) -> list[FunctionType]:
    """Return the functions among `objects`, and the global ones that they may call, once each."""
    found: dict[int, FunctionType] = {}
    waiting = list(objects)
    while waiting:
        function = waiting.pop()
        if type(function) is FunctionType and id(function.__code__) not in found:
            found[id(function.__code__)] = function
            waiting += map(function.__globals__.get, function.__code__.co_names)
    return list(found.values())


def named_by(kind: Any) -> list[Any]:
    """Return what the attributes of a class, and the variables of its module, stand for."""
    module = sys.modules.get(kind.__module__)
    return [*vars(kind).values(), *getattr(module, "__dict__", {}).values()]


def assigned_by(methods: list[FunctionType]) -> set[str]:
    """Return the attributes that `methods` assign."""
    return {name for method in methods for name in names_in(method, "STORE_ATTR")}


def uses_of(constant: Any, function: FunctionType) -> Iterator[bool]:
    """For each place where `function` reads `constant` by a name, yield whether it compares it."""
    kind = type(constant)
    attributes = [name for name, item in members_of(kind) if item is constant]
    for code in codes_of(function):
        variables = [name for name in code.co_names if function.__globals__.get(name) is constant]
        if not variables and set(attributes).isdisjoint(code.co_names):
            continue
        is_method = function in functions_of(kind)  # elsewhere `self.nil` is the state's own
        steps = list(get_instructions(code))
        for index, step in enumerate(steps):
            if (step.opname == "LOAD_GLOBAL" and step.argval in variables) or (
                step.opname == "LOAD_ATTR"
                and step.argval in attributes
                and (is_method or not _is_local(steps[index - 1], function))
            ):
                following = [later.opname for later in steps[index + 1 :]]
                operation = next(name for name in following if not name.startswith("LOAD"))
                yield operation in _COMPARISONS and following[0] != "LOAD_ATTR"


def _is_local(step: Instruction, function: FunctionType) -> bool:
    parameters = function.__code__.co_varnames[: function.__code__.co_argcount]
    return "LOAD_FAST" in step.opname or (step.opname == "LOAD_DEREF" and step.argval in parameters)


def codes_of(function: FunctionType) -> list[CodeType]:
    """Return the code of `function`, and all that is nested in it."""
    codes = [function.__code__]
    for code in codes:
        codes += [inner for inner in code.co_consts if type(inner) is CodeType]
    return codes
