"""The reader says what it has had to assume about a file."""

import io

import pytest

from retroactivity.logs import LogError, LogWarning, read_rows
from tests.framework.logs.samples import BODY, COLUMNS, OBJECTS, ROWS, TEXT
from tests.support.reading import HEADER, rows
from tests.support.recorders import KEYS, LINKS

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("content", "format", "message", "settled"),
    [
        (TEXT.encode("cp1252"), {}, "line 2: .*Zoë.* encoding=", {"encoding": "cp1252"}),
        (TEXT + "#a,b,1,2026-01-01", {}, "line 5: skipped as a comment", {"comments": "#"}),
        ("a,b,c,d\n" + BODY, {"columns": COLUMNS}, "line 1: .* taken for a heading", None),
        ("a,b,1,2026-01-01\n" + TEXT, {}, "line 1: .* taken for a heading", None),
    ],
)
def test_assumptions_are_reported(content, format, message, settled):
    with pytest.warns(LogWarning, match=message):
        assert rows(content, **format) == ROWS
    assert settled is None or rows(content, **settled) == ROWS


@pytest.mark.parametrize("name", ["BO", "bo.", "\uff42\uff4f", "#N/A"])
def test_a_name_that_seems_a_slip_is_kept_and_reported(name):
    with pytest.warns(LogWarning, match=f"line 5: .*{name}"):
        assert rows(f"{TEXT}{name},cy,1,2026-02-01")[-1][0] == name


def test_unrelated_columns_may_differ_in_case():
    assert rows("key,note,time\ntea,Tea,1", KEYS, op="put") == [("tea", "Tea", "no", 1)]


def test_a_first_row_that_looks_like_an_unknown_header_is_reported():
    with pytest.warns(LogWarning, match="line 1: read as a row"):
        rows = read_rows(LINKS, io.StringIO("parent,child\na,b\nb,c\n"))
    assert rows == [("parent", "child"), ("a", "b"), ("b", "c")]


@pytest.mark.parametrize("text", [TEXT + " #a,b,1,2", (TEXT + "#,b,1,2").replace(",", "\t")])
def test_a_comment_that_could_be_a_row_is_reported_however_it_starts(text):
    with pytest.warns(LogWarning, match="line 5: skipped as a comment, .* start with #;"):
        assert rows(text) == ROWS


def test_a_slip_is_reported_between_columns_that_share_no_name():
    with pytest.warns(LogWarning, match="'bo' and 'Bo' are read as two different names"):
        rows(HEADER + "ann,bo,1,1\nBo,cy,1,2")


def test_names_that_differ_only_in_case_hide_no_column():
    with pytest.raises(LogError, match="line 2: two keys are called weight"):
        rows(OBJECTS[0] + "\n" + OBJECTS[1].replace("}", ', "Weight": 9}'))
    assert rows(OBJECTS[0].replace("}", ', "id": 1, "ID": 2}')) == ROWS[1:2]
    with pytest.raises(LogError, match="two columns are called a"):
        read_rows(LINKS, io.StringIO('{"a": 1, "A": 2}'))
