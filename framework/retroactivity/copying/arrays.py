"""NumPy arrays and pandas objects. Neither library is imported before one of its objects is met."""

from __future__ import annotations

import sys
from collections.abc import Callable
from itertools import pairwise
from typing import Any, Final

from retroactivity.copying.layouts import ClassLayout, are_atoms, layout_of

ARRAY: Final = "numpy.ndarray"
ROW: Final = "numpy.void"
TABLES: Final = ("pandas.NDFrame", "pandas.Index")


def owner_of(array: Any) -> Any:
    """Return the object whose memory `array` shows, which may be itself."""
    while True:
        base = array.obj if type(array) is memoryview else getattr(array, "base", None)
        if base is None:
            return array
        array = base


def overlap(views: list[Any]) -> bool:
    """Return whether some of these arrays may show the same memory."""
    numpy = sys.modules["numpy"]
    bounds = sorted(map(getattr(numpy.lib, "array_utils", numpy).byte_bounds, views))
    return any(start < end for (_, end), (start, _) in pairwise(bounds))


def parted_view(parts: list[Any]) -> Any:
    """Return one of `parts` whose memory is also in another, if their copies are made apart."""
    views = [part for part in parts if layout_of(part).base_name in (ARRAY, ROW)]
    owners = {id(owner_of(view)): view for view in views if layout_of(view).base_name == ARRAY}
    for row in views:
        if layout_of(row).base_name == ROW and id(owner_of(row)) in owners:
            return row
    copied = {id(part) for part in parts}
    for table in parts:
        if views and layout_of(table).base_name == TABLES[0]:
            for block in table._mgr.blocks:
                inner = (getattr(block.values, name, None) for name in ("_ndarray", "_data"))
                for array in block.values, *inner:
                    if id(array) in copied or id(owner_of(array)) in owners:
                        return table
    return None


def copy_array(layout: ClassLayout, array: Any) -> Any:
    """Return an array with memory of its own, whose cells are still the same objects."""
    return layout.base.copy(array, order="K")


def copy_view(layout: ClassLayout, view: Any, owner: Any, twin: Any) -> Any:
    """Return an array that shows of `twin` what `view` shows of `owner`."""
    ndarray = layout.base
    start = ndarray.view(view, ndarray).ctypes.data
    if isinstance(owner, ndarray):
        start -= owner.ctypes.data
        twin = ndarray.view(twin, ndarray).ravel(order="K")
    else:
        start -= sys.modules["numpy"].frombuffer(owner, "B").ctypes.data
    return ndarray.__new__(layout.kind, view.shape, view.dtype, twin, start, view.strides)


def replace_cells(array: Any, twin_of: Callable[[Any], Any]) -> None:
    """Replace each object in `array` by its twin."""
    numpy = sys.modules["numpy"]
    array = numpy.ndarray.view(array, numpy.ndarray)
    if array.dtype.names:
        for name in array.dtype.names:
            replace_cells(array[name], twin_of)
    elif array.dtype == object:
        for index in numpy.ndindex(array.shape):
            cell = array[index]
            if (twin := twin_of(cell)) is not cell:
                array[index] = twin


def array_parts(layout: ClassLayout, array: Any) -> list[Any]:
    """Return all that tells two arrays apart."""
    array = layout.base.view(array, layout.base)
    cells = array.tolist() if array.dtype.hasobject else array.tobytes()
    return [array.dtype, array.shape, array.flags.writeable, cells]


def copy_table(table: Any, twin_of: Callable[[Any], Any]) -> Any:
    """Return a copy of a frame, a series or an index. Their own `copy` shares the cells."""
    pandas = sys.modules["pandas"]
    for labels in _labels(table):
        if not are_atoms(labels) and any(twin_of(label) is not label for label in labels):
            raise TypeError("it can change, and it is a label or a category of a pandas object")
    twin = table.copy(deep=True)
    if type(twin) is not type(table):
        twin.__class__ = type(table)
    if isinstance(table, pandas.Index):
        return twin
    for position, column in enumerate(_columns(table)):
        if column.dtype == object:
            cells = column.to_numpy(copy=True)
            replace_cells(cells, twin_of)
            if table.ndim == 1:
                twin.iloc[:] = cells
            else:
                twin.isetitem(position, pandas.Series(cells, twin.index, dtype=object))
    for name, item in _own_attributes(table).items():
        vars(twin)[name] = twin_of(item)
    return twin


def table_parts(table: Any) -> list[Any]:
    """Return all that tells two frames, series or indexes apart."""
    if isinstance(table, sys.modules["pandas"].Index):
        levels = [table_parts(level) for level in getattr(table, "levels", ())]
        frequency = getattr(table, "freqstr", None)
        return [type(table), list(table.names), frequency, levels, *_cells(table)]
    columns = [_cells(column) for column in _columns(table)]
    return [[table_parts(axis) for axis in table.axes], columns, _own_attributes(table)]


def _columns(table: Any) -> list[Any]:
    return [table] if table.ndim == 1 else [column for _, column in table.items()]


def _cells(column: Any) -> list[Any]:
    dtype = column.dtype
    if isinstance(dtype, sys.modules["numpy"].dtype):
        return [dtype, column.to_numpy(copy=True)]
    if dtype.name == "category":
        return [dtype, table_parts(dtype.categories), column.array.codes.tobytes()]
    return [dtype, column.array.astype(object)]  # as floats, large integers would be rounded


def _labels(table: Any) -> list[Any]:
    """Return the arrays of objects in the axes and the categories, which pandas never copies."""
    if isinstance(table, sys.modules["pandas"].Index):
        if hasattr(table, "levels"):
            return [labels for level in table.levels for labels in _labels(level)]
        if table.dtype == object:
            return [table.to_numpy()]
        indexes, dtypes = [], [table.dtype]
    else:
        indexes, dtypes = table.axes, [table.dtype] if table.ndim == 1 else table.dtypes
    categories = [dtype.categories for dtype in dtypes if dtype.name == "category"]
    return [labels for index in [*indexes, *categories] for labels in _labels(index)]


def _own_attributes(table: Any) -> dict[str, Any]:
    internal = table._internal_names_set - {"_name"} | {"_mgr", "_flags", "_metadata", "_typ"}
    return {name: item for name, item in sorted(vars(table).items()) if name not in internal}
