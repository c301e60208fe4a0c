"""The commonest immutable classes. `copying.layouts` knows the others, and starts from these."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any, Final

SCALARS: Final = frozenset[Any](
    {int, float, str, bool, bytes, type(None), date, datetime, timedelta, Decimal}
)
