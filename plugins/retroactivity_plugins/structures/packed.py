"""Arrays of machine numbers for the compiled build, which are plain lists for the interpreter.

mypyc turns a `vec` of `librt` into a C array, which is copied as bytes and which the garbage
collector never visits. Interpreted, a `vec` is far slower than a list, and `librt` may be missing.
So the compiler is shown the real names, and this module, which stays interpreted, supplies lists.

Code that uses them must mean the same either way: it stores what `append` and `extend` return, it
reads no older name for a `vec` after either call, and no number outgrows its type.
"""

from typing import TYPE_CHECKING

from retroactivity.runtime.native import i32, i64

__all__ = ["append", "extend", "i32", "i64", "vec"]

if TYPE_CHECKING:
    from librt.vecs import append, extend, vec
else:
    vec = list

    def append(items, item):
        items.append(item)
        return items

    def extend(items, more):
        items.extend(more)
        return items
