"""What tells mypyc how to lay out an object. Interpreted, none of it has any effect.

`mypy_extensions` is no dependency, so only the compiler is shown the real names.
"""

from operator import index
from typing import TYPE_CHECKING

__all__ = ["i32", "i64", "mypyc_attr"]

if TYPE_CHECKING:
    from mypy_extensions import i32, i64, mypyc_attr
else:
    i32 = i64 = index  # as a conversion, it is quicker than `int`

    def mypyc_attr(**options):
        return lambda cls: cls
