"""Rows with a key: a later one replaces the earlier one, and a retraction withdraws it.

The result is that of `Timeline.upsert` and `Timeline.retract`, called in the order of arrival.
So a correction keeps its row's place among equal times, unless that row was retracted first.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable

from retroactivity.logs.errors import quote
from retroactivity.logs.table import KEY, OP, REPLACED, RETRACT, RowTable


def standing_rows(table: RowTable) -> list[int]:
    """Return the rows that no later row replaces or retracts, in their order of arrival."""
    standing: dict[Hashable, int] = {}
    ops, keys = table.columns[OP].cells, table.columns[KEY].cells
    for row in table.arrival_order():
        key = keys[row]
        if ops[row] == RETRACT:
            standing.pop(key, None)
        else:
            standing[object() if key is None else key] = row
    return list(standing.values())


def mark_replaced(table: RowTable) -> None:
    """Mark the rows that do not stand, so that the mistakes in them are never read."""
    standing, column = set(standing_rows(table)), table.columns[OP]
    column.cells = [
        op if op == RETRACT or row in standing else REPLACED for row, op in enumerate(column.cells)
    ]


def warn_of_unknown_retraction(table: RowTable, was_loaded: Callable[[Hashable], object]) -> None:
    """Warn of the first retraction of a key that no earlier row has."""
    seen: set[Hashable] = {None}  # a missing key is an error of its own
    ops, keys = table.columns[OP].cells, table.columns[KEY].cells
    for row in table.arrival_order():
        key = keys[row]
        if ops[row] == RETRACT and key not in seen and not was_loaded(key):
            table.warn(
                row, f"nothing is retracted, as no earlier row has the key {quote(str(key))}"
            )
            return
        seen.add(key)
