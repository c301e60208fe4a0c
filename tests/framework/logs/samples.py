"""One small log, and ways to vary it."""

import csv
import io
import json
from datetime import date
from decimal import Decimal

from tests.support.reading import HEADER

BODY = "Zoë,007,1.5,2026-01-20\n007,bo,-2,2026-01-05\nbo,Zoë,1250,2026-01-20\n"
TEXT = HEADER + BODY
ROWS = [
    ("007", "bo", -2, date(2026, 1, 5)),
    ("Zoë", "007", Decimal("1.5"), date(2026, 1, 20)),
    ("bo", "Zoë", 1250, date(2026, 1, 20)),
]
COLUMNS = ["u", "v", "weight", "time"]
OBJECTS = [json.dumps(row) for row in csv.DictReader(io.StringIO(TEXT))]
