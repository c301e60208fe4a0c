"""The two updates of every kind of queue. Their import path and fields are the storage format."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Generic

from typing_extensions import TypeVar

T_co = TypeVar("T_co", covariant=True, default=Any)


@dataclass(frozen=True)
class Push(Generic[T_co]):
    """Add `item`."""

    __slots__ = ("__weakref__", "item")

    item: T_co

    def __getstate__(self) -> dict[str, Any]:
        """A dictionary, as it was stored before this class had slots."""
        return {"item": self.item, **getattr(self, "__dict__", {})}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if len(state) == 1:  # as it is unless a subclass has more
            _set_item(self, state["item"])
        else:
            for name, value in state.items():
                object.__setattr__(self, name, value)


_set_item = vars(Push)["item"].__set__


@dataclass(frozen=True)
class Pop:
    """Take out the item whose turn it is, or nothing if none is waiting."""
