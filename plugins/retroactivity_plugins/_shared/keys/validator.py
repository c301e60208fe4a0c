"""What a timeline with keys refuses: any update whose key has no place among the other keys.

Any two keys can be made to meet by a later edit, so it is not enough to compare a new key with
those that are there at its time.
"""

# build: compiled

from __future__ import annotations

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable
from functools import cmp_to_key
from typing import Any, Final

from retroactivity import InvalidArgument, raise_if_interrupt
from retroactivity.runtime.printing import describe_error, safe_repr
from retroactivity_plugins._shared.keys.key_copies import copy_of
from retroactivity_plugins._shared.keys.sort_keys import Key, are_tied, sort_key
from retroactivity_plugins.structures.checks import check_kind, incomparable

NO_KEY: Final = object()
_COMPARATOR: Final[Any] = type(cmp_to_key(max))


class KeyRule:
    """Where updates of these `kinds` have their key: in `field`, through `function` if given.

    `with_key(update, key)` returns an update of the same kind that has `key` in that field.
    """

    def __init__(
        self,
        kinds: tuple[type, ...],
        field: str,
        with_key: Callable[[Any, Key], Any],
        function: Callable[[Any], Key] | None = None,
    ) -> None:
        self.kinds = kinds
        self.with_key = with_key
        self._field = field
        self._function = function

    def key_of(self, update: Any) -> Key | None:
        """Return the sort key of `update` as it is now, or None if it has none."""
        value = getattr(update, self._field, NO_KEY)
        if value is NO_KEY:
            return None
        if self._function is None:
            return sort_key(value)
        try:
            key = self._function(value)
            if type(key) is _COMPARATOR:  # it cannot be copied, and looks at the value each time
                key = self._function(copy_of(value, self._are_tied))
        except Exception as error:
            raise_if_interrupt(error)
            raise InvalidArgument(
                f"the key function fails on {safe_repr(value)}: {describe_error(error)}"
            ) from error
        return sort_key(key)

    def _are_tied(self, one: Any, other: Any) -> bool:
        function: Any = self._function
        try:
            return are_tied(function(one), function(other))
        except Exception as error:
            raise_if_interrupt(error)
            return False

    def can_change(self, update: Any, key: Key | None) -> bool:
        """Return whether `update`, whose sort key is `key`, may have another one later."""
        return key is not None and (
            self._function is not None or key is not getattr(update, self._field)
        )

    def value_of(self, update: Any) -> Any:
        return getattr(update, self._field)


class SortedKeys:
    """A sorted list in short chunks. A new key is compared with both of its neighbours."""

    def __init__(self, chunk: int = 512) -> None:
        self._chunk = chunk
        self._chunks: list[list[Key]] = [[]]
        self._fences: list[Key] = []  # the first key of each chunk but the first

    def add(self, key: Key) -> None:
        """Take in `key`, or stay unchanged if a comparison raises."""
        index: int = bisect_right(self._fences, key)
        keys = self._chunks[index]
        insort(keys, key)
        if len(keys) >= 2 * self._chunk:
            self._chunks[index : index + 1] = [keys[: self._chunk], keys[self._chunk :]]
            self._fences.insert(index, keys[self._chunk])

    def remove(self, key: Key) -> None:
        """Take out one key that ties with `key`. There must be one."""
        index: int = bisect_right(self._fences, key)
        keys = self._chunks[index]
        del keys[bisect_left(keys, key)]
        if index and keys:
            self._fences[index - 1] = keys[0]
        elif index:
            del self._chunks[index], self._fences[index - 1]


class KeyValidator:
    """Keeps the sort keys of the whole history in order. O(log m) for each update."""

    def __init__(self, rule: KeyRule) -> None:
        self._rule = rule
        self._keys = SortedKeys()
        self._taken: dict[int, list[Key]] = {}  # by the id of an update whose key can change

    def admit(self, update: Any) -> None:
        rule = self._rule
        if not isinstance(update, rule.kinds):
            check_kind(update, *rule.kinds)
        key = rule.key_of(update)
        if key is None:
            return
        try:
            self._keys.add(key)
        except Exception as error:
            raise incomparable(rule.value_of(update), error) from None
        if rule.can_change(update, key):
            self._taken.setdefault(id(update), []).append(key)

    def release(self, update: Any) -> None:
        taken = self._taken.get(id(update))
        key = self._rule.key_of(update) if taken is None else taken.pop()
        if taken is not None and not taken:
            del self._taken[id(update)]
        if key is not None:
            self._keys.remove(key)
