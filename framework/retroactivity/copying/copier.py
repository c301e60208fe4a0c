"""The copier: each object that can change gets one twin, and the twins refer to each other.

A twin begins as a shallow copy, so it can be referred to, and hashed, at once. It then waits for
its references to be pointed at twins in turn. So cycles need no care and nothing recurses, except
through the native objects that must be assembled from finished parts.

A weak reference or an array view must follow its target if that is copied too, and must not drag
it in otherwise. That is known only at the end, so a graph that has such links is copied twice.
"""

# build: compiled

from __future__ import annotations

from collections import deque
from copy import deepcopy
from itertools import compress
from operator import gt, is_not, or_
from sys import getrefcount
from typing import Any, Final, TypeVar
from weakref import getweakrefcount

from retroactivity.copying import arrays
from retroactivity.copying.assembly import WEAK, recipe_for, target_of
from retroactivity.copying.comparing import Comparison
from retroactivity.copying.external import check_external_state, check_keys
from retroactivity.copying.immutability import is_atom, is_deeply_immutable
from retroactivity.copying.layouts import (
    ASSEMBLED,
    ATOM,
    LARGE,
    MAPPING,
    MISSING,
    PLAIN,
    SEQUENCE,
    SET,
    ClassLayout,
    are_atoms,
    int_bound,
    is_scalar,
    layout_of,
    read_slot,
)
from retroactivity.copying.refusals import Unfaithful, describe
from retroactivity.copying.uniqueness import is_unique
from retroactivity.runtime.pacing import pace
from retroactivity.runtime.printing import safe_str
from retroactivity.runtime.signals import raise_if_interrupt

T = TypeVar("T")

_set_attribute: Final[Any] = object.__setattr__


def faithful_copy(value: T) -> T:
    """Return an independent copy of `value`, or `value` if it cannot change, or raise Unfaithful.

    >>> rows = []
    >>> twin, emit = faithful_copy((rows, rows.append))
    >>> emit("a")
    >>> rows, twin
    ([], ['a'])
    """
    if is_scalar(value) or layout_of(value).form == ATOM:
        return value
    copier = Copier({}, True)
    twin: T = copier.copy(value)
    copier.check_external_state(value)
    return twin


class Copier:
    """Makes one copy, which shares the objects in `kept`, by id.

    If `trusting`, it takes a class at its word, as it must for a value that no replay can check:
    it shares unique objects, copies those with a finalizer, and leaves a native object that
    `pickle` cannot make to its `__deepcopy__`.
    """

    def __init__(self, kept: dict[int, Any], trusting: bool) -> None:
        self.twins: dict[int, Any] = {}  # by the id of the original
        self.originals: list[Any] = []
        self.known_flat: dict[int, Any] = {}  # containers that hold only atoms, by id
        self.flat: dict[int, Any] = {}  # the large ones in the copy, each with its `int_bound`
        self.constants: list[Any] = []  # that the copy shares, and that are not in `kept`
        self._kept = kept
        self._trusting = trusting
        self._verdicts: dict[int, bool] = {}
        self._examined: list[Any] = []  # so that no id in the verdicts is used again
        self._read_only: list[Any] = []  # arrays to lock, once their views are made
        self._waiting: list[Any] = []  # originals whose twins are still shallow
        self._hashed: list[Any] = []  # (layout, twin, contents), to be filled once keys are whole
        self._rehashed: list[Any] = []  # twins whose keys were copied
        self._links: dict[int, list[Any]] = {}  # the id of a target, to the links to it
        self._followed: set[int] | None = None  # those ids that the second pass follows
        self._culprit: Any = None

    def copy(self, value: Any) -> Any:
        """Return the copy of `value`, or raise Unfaithful."""
        try:
            twin = self._finished(value)
            if self._links:
                self._followed = {key for key in self._links if self._must_follow(key)}
                if self._followed:
                    self.twins, self.flat, self._rehashed, self.originals = {}, {}, [], []
                    twin = self._finished(value)
            for array in self._read_only:
                array.flags.writeable = False
            self._check_hashes()
            self._examined, self._rehashed, self._links = [], [], {}
        except Exception as error:
            raise_if_interrupt(error)
            where = describe(self._culprit, value)
            raise Unfaithful(f"{where} cannot be copied: {safe_str(error)}") from error
        self._culprit = None
        return twin

    def check_external_state(self, root: Any) -> None:
        """Raise Unfaithful if the copy of `root` has left state behind, outside its objects."""
        check_external_state(root, self.originals, self.twins, self.flat)

    def check_keys(self, root: Any) -> None:
        """Raise Unfaithful if a part of `root` has the id() of another as a key."""
        check_keys(root, self.originals, self.twins)

    def held_from_outside(self, root: Any) -> list[Any]:
        """Return the parts that have more references than their twins, after a copy of `root`.

        That is of no account, and not looked for, unless the identity of some part may matter.
        """
        parts = [part for part in self.originals if part is not root]
        if not any(layout_of(part).may_be_unique for part in parts):
            return []
        twins = [self.twins[id(part)] for part in parts]
        strongly = map(gt, map(getrefcount, parts), map(getrefcount, twins))
        weakly = map(gt, map(getweakrefcount, parts), map(getweakrefcount, twins))
        held = list(map(or_, strongly, weakly))  # before `compress` adds a reference of its own
        return list(compress(parts, held))

    def twin_of(self, value: Any) -> Any:
        """Return the twin of `value`, which may still be shallow."""
        if type(value) is dict or type(value) is list:
            key = id(value)
            if key in self.twins:
                return self.twins[key]
            return value if key in self._kept else self._begin_built_in(value)
        layout = layout_of(value)
        if layout.form == ATOM:
            return value
        twin = self._known(layout, value)
        if twin is not MISSING:
            return twin
        return self._assemble(value) if layout.form == ASSEMBLED else self._begin(layout, value)

    def _known(self, layout: ClassLayout, value: Any) -> Any:
        """Return the twin that `value` has already, or itself if it needs none, or MISSING."""
        key = id(value)
        twin = self.twins.get(key, MISSING)
        if twin is not MISSING:
            return twin
        if key in self._kept:
            return value
        if is_atom(layout, value):
            if layout.form == PLAIN:
                self.constants.append(value)
            return value
        if not layout.is_frozen:
            return MISSING
        if type(value) is tuple and are_atoms(value):
            return value
        self._examined.append(value)
        return value if is_deeply_immutable(value, self._verdicts) else MISSING

    def _note(self, value: Any, twin: Any) -> Any:
        self.twins[id(value)] = twin
        self.originals.append(value)
        pace(len(self.originals))
        return twin

    def _finished(self, value: Any) -> Any:
        """Return the twin of `value`, and fill all the twins that it brings about."""
        waiting, hashed = len(self._waiting), len(self._hashed)
        twin = self.twin_of(value)
        while len(self._waiting) > waiting:
            self._fill(self._waiting.pop())
        while len(self._hashed) > hashed:
            layout, container, contents = self._hashed.pop()
            self._culprit = container
            put(layout, container, contents)
        return twin

    def _begin_built_in(self, value: Any) -> Any:
        twin = self._note(value, value.copy())
        if self.known_flat and id(value) in self.known_flat:
            return twin
        if len(twin) >= LARGE and (bound := int_bound(value)) >= 0:
            self.flat[id(twin)] = twin, bound
        elif twin:
            self._waiting.append(value)
        return twin

    def _begin(self, layout: ClassLayout, value: Any) -> Any:
        self._culprit = value
        # Even a copier that does not trust asks, since `__deepcopy__` may refuse.
        may_share = self._trusting and layout.is_hashable
        asks = layout.asks_deepcopy or (may_share and layout.may_intern)
        if asks and is_unique(layout, value) and may_share:
            return self._note(value, value)
        if layout.has_finalizer and not self._trusting:
            raise TypeError("it has a __del__, so it may own something outside Python")
        twin = self._note(value, layout.base.__new__(layout.kind))
        if layout.base is deque:
            deque.__init__(twin, (), value.maxlen)
        self._begin_attributes(layout, value, twin)
        if layout.slots or layout.form != PLAIN:
            self._waiting.append(value)
        return twin

    def _begin_attributes(self, layout: ClassLayout, value: Any, twin: Any) -> None:
        for slot in layout.slots:
            item = read_slot(slot, value)
            if item is not MISSING and item is not read_slot(slot, twin):
                slot.__set__(twin, item)
        if layout.has_dict:
            names = layout.dictionary(value)
            if type(names) is not dict or id(names) in self.twins:  # as in `self.__dict__ = self`
                _set_attribute(twin, "__dict__", self.twin_of(names))
            else:
                # By way of a plain dict: with keys shared with its class, the twin would be slow.
                self._note(names, layout.dictionary(twin)).update(dict(names.items()))
                self._waiting.append(names)

    def _fill(self, value: Any) -> None:
        twin = self.twins[id(value)]
        if type(value) is list:
            twin[:] = [item if is_scalar(item) else self.twin_of(item) for item in value]
            return
        if type(value) is dict:
            for key, item in value.items():
                if type(key) is not str and type(key) is not int:
                    break
                if not is_scalar(item):
                    twin[key] = self.twin_of(item)
            else:
                return
        layout = layout_of(value)
        for slot in layout.slots:
            item = read_slot(slot, value)
            if (new := self.twin_of(item)) is not item:
                slot.__set__(twin, new)
        if layout.form == PLAIN or layout.form == ASSEMBLED:
            return
        old = layout.contents(value)
        contents = [item if is_scalar(item) else self.twin_of(item) for item in old]
        keys = 0 if layout.form == SEQUENCE else len(old) // (2 if layout.form == MAPPING else 1)
        if any(map(is_not, old[:keys], contents)):
            self._hashed.append((layout, twin, contents))
            self._rehashed.append(value)
        elif layout.form == SET:
            _put_members(twin, value)
        else:
            put(layout, twin, contents)

    def _assemble(self, root: Any) -> Any:
        """Return a twin made from the twins of its parts, some of which are assembled first."""
        stack: list[Any] = [(root, None)]
        while stack:
            value, recipe = stack.pop()
            layout, self._culprit = layout_of(value), value
            if id(value) in self.twins:
                continue
            if recipe is not None:
                parts = [self.twin_of(part) for part in recipe.parts]
                self._adopt(layout, value, recipe, parts)
            elif not self._copy_linked(layout, value):
                try:
                    recipe = recipe_for(layout, value)
                except Exception as error:
                    self._note(value, self._own_copy(layout, value, error))
                    continue
                if recipe.reads_parts:
                    self._adopt(layout, value, recipe, self._finished(list(recipe.parts)))
                    continue
                stack.append((value, recipe))
                for part in recipe.parts:
                    inner = layout_of(part)
                    if inner.form == ASSEMBLED and self._known(inner, part) is MISSING:
                        stack.append((part, None))
        return self.twins[id(root)]

    def _adopt(self, layout: ClassLayout, value: Any, recipe: Any, parts: list[Any]) -> None:
        if id(value) in self.twins:  # a cycle led back to it
            return
        self._culprit = value
        has_attributes = bool(layout.slots) or layout.has_dict
        if not (recipe.can_change or has_attributes) and all(
            new is old for new, old in zip(parts, recipe.parts, strict=True)
        ):
            self._note(value, value)
            return
        try:
            twin = recipe.assemble(*parts)
        except Exception as error:
            twin = self._own_copy(layout, value, error)
        if self._note(value, twin) is value and layout.is_hashable:
            return  # a singleton
        if type(twin) is not layout.kind or twin is value:
            raise TypeError("its __reduce__ does not make a new object of its class")
        if layout.base is frozenset:
            self._rehashed.append(value)
        elif recipe.reads_parts and not Comparison(self.twins, True).holds(
            list(recipe_for(layout, value).parts), list(recipe_for(layout, twin).parts)
        ):
            raise TypeError("pickling it does not give back the same")
        if has_attributes:
            self._begin_attributes(layout, value, twin)
            self._waiting.append(value)

    def _own_copy(self, layout: ClassLayout, value: Any, error: Exception) -> Any:
        """Return what `__deepcopy__` makes of a native object, or raise `error`."""
        raise_if_interrupt(error)
        if self._trusting and layout.has_deepcopy:
            self.twins.update(self._kept)
            if (twin := deepcopy(value, self.twins)) is not value:
                return twin
        raise error

    def _copy_linked(self, layout: ClassLayout, value: Any) -> bool:
        """Copy a table, an array or a weak reference to the outside, if `value` is one."""
        if layout.base_name in arrays.TABLES:
            self._note(value, arrays.copy_table(value, self.twin_of))
            return True
        if layout.base_name == arrays.ARRAY:
            owner = arrays.owner_of(value)
            if owner is not value and self._follows(owner, value):
                twin = self._note(
                    value, arrays.copy_view(layout, value, owner, self.twin_of(owner))
                )
            else:
                twin = self._note(value, arrays.copy_array(layout, value))
                if value.dtype.hasobject:
                    arrays.replace_cells(twin, self.twin_of)
            if not value.flags.writeable:
                self._read_only.append(twin)
            self._begin_attributes(layout, value, twin)
            self._waiting.append(value)
            return True
        if layout.base in WEAK and not self._follows(target_of(value), value):
            self._note(value, value)
            return True
        return False

    def _follows(self, target: Any, link: Any) -> bool:
        if self._followed is not None:
            return id(target) in self._followed
        self._links.setdefault(id(target), []).append(link)
        return False

    def _must_follow(self, key: int) -> bool:
        views = [link for link in self._links[key] if layout_of(link).base_name == arrays.ARRAY]
        return key in self.twins or (len(views) > 1 and arrays.overlap(views))

    def _check_hashes(self) -> None:
        for container in self._rehashed:
            self._culprit = container
            twin, base = self.twins[id(container)], layout_of(container).base
            if base.__len__(twin) != base.__len__(container) or not all(
                base.__contains__(twin, key) for key in base.__iter__(twin)
            ):
                raise TypeError("the copies of its keys do not hash as they should")


def put(layout: ClassLayout, container: Any, contents: list[Any]) -> None:
    """Replace the items of a container, which are given as `ClassLayout.contents` gives them."""
    base = layout.base
    base.clear(container)
    if layout.form == SEQUENCE:
        base.extend(container, contents)
    elif layout.form == MAPPING:
        half, store = len(contents) // 2, base.__setitem__
        for index in range(half):
            store(container, contents[index], contents[half + index])
    else:
        base.update(container, contents)


def _put_members(twin: Any, original: Any) -> None:
    """A set's order follows from the size of its table, which each way of filling it may change."""
    set.update(twin, original)
    if set.__sizeof__(twin) != set.__sizeof__(original):
        set.clear(twin)
        set.update(twin, set.__iter__(original))
