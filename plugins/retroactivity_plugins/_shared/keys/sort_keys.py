"""The rule for keys, and the *sort key* that is compared in place of each one.

A sort key orders as its key did when it was made, whatever happens to the key later. Comparing two
sort keys either follows one total order or raises: a part that has no order, such as NaN, a set or
an array, is harmless until it has to break a tie. The common keys, numbers, strings and tuples of
them, are their own sort keys.

Only the first part of a sequence is copied at once. A later one is copied when it first has to
break a tie, so a payload that never does costs nothing.
"""

# build: compiled

from __future__ import annotations

from dataclasses import fields
from typing import Any, Final, TypeAlias

from retroactivity import is_ordered, raise_if_interrupt
from retroactivity.runtime.printing import safe_repr
from retroactivity_plugins._shared.keys.key_copies import UNCHANGING, copy_of, deeper
from retroactivity_plugins.structures.checks import unordered

Key: TypeAlias = Any
"""Any totally ordered value. Keys are compared with `<` alone, and None is never one."""

SHORT: Final = 16  # items of a tuple that are worth a look. That affects only the speed.
_SEQUENCE_ORDERS: Final = (vars(tuple)["__lt__"], vars(list)["__lt__"])


class Payload:
    """A part of a key that has no order. It can tie with an equal one, and nothing else."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Payload) and _are_equal(self.value, other.value)

    def __lt__(self, other: Any) -> bool:
        if not self.__eq__(other):
            raise TypeError(
                f"it ties with one of them up to {safe_repr(self)} against {safe_repr(other)}, "
                "which no total order decides"
            )
        return False

    def __gt__(self, other: Any) -> bool:
        return self.__lt__(other)

    def __repr__(self) -> str:
        return safe_repr(self.value)


class Alias:
    """The copy of a part that equals only itself. A tuple asks `==` before it looks further."""

    def __init__(self, original: Any, value: Any) -> None:
        self.original = original
        self.value = value

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Alias) or self.original is not other.original:
            return False
        return are_tied(self.value, other.value)

    def __lt__(self, other: Any) -> bool:
        return bool(self.value < (other.value if isinstance(other, Alias) else other))

    def __gt__(self, other: Any) -> bool:
        return bool(other < self.value)


class TieBreaker:
    """A later part of a key. Until it is first compared, no order depends on what it holds."""

    def __init__(self, original: Any, is_last: bool) -> None:
        self.original = original
        self._is_last = is_last
        self._key: Key | None = None
        self._equal: TieBreaker | None = None  # which it has tied with unread, and so must follow

    def key(self) -> Key:
        """Return the sort key of the part, which is made on the first call."""
        if self._key is None:
            leader = self._leader()
            if leader._key is None:
                leader._key = _part(self.original, self.original, False, self._is_last)
            self._key = leader._key
        return self._key

    def _leader(self) -> TieBreaker:
        leader = self
        while leader._equal is not None:
            leader._equal = leader._equal._equal or leader._equal  # which halves the way
            leader = leader._equal
        return leader

    def __eq__(self, other: Any) -> bool:
        if isinstance(other, TieBreaker) and self.original is other.original:
            mine, theirs = self._leader(), other._leader()
            if mine is not theirs and mine._key is None and theirs._key is None:
                mine._equal = theirs
            if self._leader() is theirs:
                return True
        one, another = self.key(), other.key() if isinstance(other, TieBreaker) else other
        return one is another or bool(one == another)

    def __lt__(self, other: Any) -> bool:
        return bool(self.key() < (other.key() if isinstance(other, TieBreaker) else other))

    def __gt__(self, other: Any) -> bool:
        return bool(other < self.key())

    def __repr__(self) -> str:
        return safe_repr(self.original)


def sort_key(key: Any) -> Key:
    """Return the sort key of `key`, or raise InvalidArgument if its first part has no order.

    >>> sort_key((1, 0, float("nan"))) < sort_key((1, 1, {"any": "job"}))
    True
    """
    try:
        return _part(key, key, True, True)
    except RecursionError:  # it is its own first part
        raise unordered(key) from None


def settle(key: Key) -> None:
    """Copy now the parts of a sort key that wait for a tie."""
    waiting, met = [key], set()
    while waiting:
        part = waiting.pop()
        if isinstance(part, (tuple, list)):
            waiting += part
        elif isinstance(part, TieBreaker):
            inner = part.key()
            if id(part.original) not in met:
                met.add(id(part.original))
                waiting.append(inner)


def are_tied(one: Key, other: Key) -> bool:
    """Return whether two sort keys are comparable, and neither is the less."""
    try:
        return one is other or not (one < other or other < one)
    except Exception as error:
        raise_if_interrupt(error)
        return False


def without_payload(key: Key) -> Key:
    """Return a sort key without the objects and containers that follow its first part."""
    if not isinstance(key, (tuple, list)):
        return key
    parts = [part for part in key if not isinstance(part, Payload)]
    return [
        without_payload(part)
        for index, part in enumerate(parts)
        if index == 0 or isinstance(part, UNCHANGING)
    ]


def _part(key: Any, value: Any, is_first: bool, is_last: bool, depth: int = 0) -> Key:
    kind: Any = type(value)
    if _is_plain(value):
        return value
    if kind is tuple or kind.__lt__ in _SEQUENCE_ORDERS:
        parts = _parts(key, list(value), is_first, is_last, deeper(depth))
        if isinstance(value, list):
            return parts
        for index, item in enumerate(value):
            if parts[index] is not item:
                return tuple(parts)
        return value
    if _compares_fields(kind):
        compared = [getattr(value, field.name) for field in fields(value) if field.compare]
        return (Payload(kind), *_parts(key, compared, is_first, is_last, deeper(depth)))
    if not _has_order(value):
        if is_first:
            raise unordered(key)
        return Payload(copy_of(value, _are_equal))
    twin = copy_of(value, are_tied)
    return twin if twin is value or is_last or _are_equal(twin, value) else Alias(value, twin)


def _parts(key: Any, items: list[Any], is_first: bool, is_last: bool, depth: int) -> list[Key]:
    """Replace each of `items` by its sort key."""
    end = len(items) - 1
    for index, item in enumerate(items):
        if _is_plain(item):
            continue
        if (is_first and index == 0) or isinstance(item, UNCHANGING) or _is_short_and_plain(item):
            items[index] = _part(
                key, item, is_first and index == 0, is_last and index == end, depth
            )
        else:
            items[index] = TieBreaker(item, is_last and index == end)
    return items


def _is_plain(value: Any) -> bool:
    kind = type(value)
    return kind is int or kind is str or (kind is float and value == value)


def _is_short_and_plain(value: Any) -> bool:
    if not isinstance(value, tuple) or len(value) > SHORT:
        return False
    for item in value:
        if not isinstance(item, UNCHANGING):
            break
    else:
        return True
    return False


def _compares_fields(kind: Any) -> bool:
    """Return whether the `<` of this class is the one that `dataclass(order=True)` writes."""
    if hasattr(kind, "__dataclass_params__"):
        for base in kind.__mro__:
            if "__lt__" in vars(base):
                options = vars(base).get("__dataclass_params__")
                return options is not None and bool(options.order and fields(base) == fields(kind))
    return False


def _has_order(value: Any) -> bool:
    try:
        return is_ordered(value)
    except Exception as error:  # a tensor refuses to be a truth value in a way of its own
        raise_if_interrupt(error)
        return False


def _are_equal(one: Any, other: Any) -> bool:
    try:
        return one is other or bool(one == other)
    except Exception as error:
        raise_if_interrupt(error)
        return False
