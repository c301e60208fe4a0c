"""A composite cannot change but refers to objects that can, as a tuple of lists does.

It has no cells. It is kept as a recipe and its items, and each run that reads it makes it anew.
"""

# build: compiled

from __future__ import annotations

from functools import partial
from types import BuiltinFunctionType, FunctionType, MethodType, MethodWrapperType
from typing import Any, Final, final
from weakref import ref

from retroactivity.copying.layouts import layout_of
from retroactivity.tracking.trace.values import Stored, same_value

_new_tuple: Final[Any] = tuple.__new__
_FUNCTION_FIELDS: Final = ("__code__", "__globals__", "__name__", "__qualname__", "__doc__")


@final
class StoredComposite(Stored):
    """The first of `recipe` is a class. As a key, it equals one whose object would be equal."""

    __slots__ = ("depth", "holders", "is_new", "items", "recipe", "value")

    def __init__(self, recipe: tuple[Any, ...], items: tuple[Any, ...]) -> None:
        self.recipe = recipe
        self.items = items
        self.value: Any = None  # the object, in the current run
        self.holders = 0
        self.is_new = False  # whether it holds an object that the current run has made
        self.depth: int = 1
        for item in items:
            if isinstance(item, StoredComposite):
                self.depth = max(self.depth, item.depth + 1)

    def is_same(self, other: Stored) -> bool:
        assert isinstance(other, StoredComposite)
        if len(self.recipe) != len(other.recipe) or len(self.items) != len(other.items):
            return False
        for index, field in enumerate(self.recipe):
            if not _is_same_field(field, other.recipe[index]):
                return False
        if self.items is not other.items:
            for index, item in enumerate(self.items):
                if not same_value(item, other.items[index]):
                    return False
            other.items = self.items  # so that a pair which is shared is compared only once
        return True

    def __hash__(self) -> int:
        return hash(self._as_key())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StoredComposite) and bool(self._as_key() == other._as_key())

    def _as_key(self) -> Any:
        return frozenset(self.items) if self.recipe[0] is frozenset else self.items


@final
class StoredFrozen(Stored):
    """An immutable object, such as a frozen dataclass, that `is` can tell from an equal one."""

    __slots__ = ("value",)

    def __init__(self, value: Any) -> None:
        self.value = value

    def is_same(self, other: Stored) -> bool:
        return isinstance(other, StoredFrozen) and self.value is other.value

    def __hash__(self) -> int:
        return hash(self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StoredFrozen) and bool(self.value == other.value)


def _is_same_field(one: Any, other: Any) -> bool:
    return one is other or (type(one) is str and bool(one == other))


def method_named(owner: Any, name: str) -> tuple[tuple[Any, ...], list[Any]]:
    """Return the recipe and the items of a built-in method."""
    return (BuiltinFunctionType,), [owner, name]


def take_apart(value: Any) -> tuple[tuple[Any, ...], list[Any]] | None:
    """Return the recipe and the items of `value`, or None if it is no composite."""
    kind = type(value)
    if kind is tuple or kind is frozenset:
        return (kind,), list(value)
    if kind is MethodType:
        return (kind,), [value.__func__, value.__self__]
    if kind is BuiltinFunctionType or kind is MethodWrapperType:
        is_own = getattr(value.__self__, value.__name__, None) == value
        return method_named(value.__self__, value.__name__) if is_own else None
    if kind is partial and not vars(value):
        return (kind, *value.keywords), [value.func, *value.args, *value.keywords.values()]
    if kind is FunctionType and not vars(value) and not value.__kwdefaults__:
        fields = [getattr(value, name) for name in _FUNCTION_FIELDS]
        return (kind, *fields), [value.__defaults__, *(value.__closure__ or ())]
    layout = layout_of(value)
    if layout.base is tuple and not layout.has_dict:
        return (kind,), layout.contents(value)
    return None


def put_together(recipe: tuple[Any, ...], items: list[Any]) -> Any:
    """Return the object that `take_apart` described."""
    kind = recipe[0]
    if kind is frozenset:
        return frozenset(items)
    if kind is ref:
        return ref(items[0])
    if kind is MethodType:
        return MethodType(items[0], items[1])
    if kind is BuiltinFunctionType:
        return getattr(items[0], items[1])
    if kind is partial:
        cut = len(items) - len(recipe) + 1
        return partial(items[0], *items[1:cut], **dict(zip(recipe[1:], items[cut:], strict=True)))
    if kind is FunctionType:
        function = FunctionType(recipe[1], recipe[2], recipe[3], items[0], tuple(items[1:]))
        function.__qualname__, function.__doc__ = recipe[4], recipe[5]
        return function
    return _new_tuple(kind, items)
