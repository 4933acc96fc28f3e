import re
from datetime import UTC, datetime
from decimal import Decimal
from typing import Literal

import pytest
from pydantic import AliasChoices, BaseModel, Field

from subpenny.errors import SubpennyError
from subpenny.files import parse_table
from subpenny.files.cells import inert


class Fill(BaseModel):
    side: Literal["buy", "sell"] = "buy"
    qty: int = Field(validation_alias=AliasChoices("qty", "shares"))
    price: Decimal
    time: datetime | None = None
    account: str = ""


def read(text):
    return parse_table(text.encode(), "f.csv", Fill)


@pytest.mark.parametrize(
    "text",
    [
        "side,qty,price\nsell,1500,1234.5\n",
        "side;qty;price\r\nsell;1.500;1.234,5\r\n",
        "sep=|\nside|qty|price\nsell|1 500|1234,50 €",
        "side\tqty\tprice\nsell\t1,500\t$1,234.50\n",
        'Fills, by price\n\n PRICE , Shares , Side ,Note,\n,,,\n "1,234.5", 1500.00 , SELL ,x,\n\n',
        "side,qty,price\nsell,1.5E+03,1234.5\nside,qty,price\n",
    ],
)
def test_a_table_as_saved_gives_the_clean_rows(text):
    assert [row for _, row in read(text)] == [Fill(side="sell", qty=1500, price=Decimal("1234.5"))]


def test_rows_carry_the_lines_that_an_editor_shows():
    assert [line for line, _ in read('Title\nqty,price,account\n\n1,2,"a\nb"\n3,4\n')] == [4, 6]


@pytest.mark.parametrize(
    ("text", "price"),
    [
        ("qty;price\n1;1,234\n1;0,5", "1.234"),
        ("qty;price\n1;1.234\n1;0,5", "1234"),
        ("qty;price\n1;1.234\n1;0.5", "1.234"),
        ("qty,price\n1,1.234", "1.234"),
        ("qty;price\n1;0,500", "0.5"),
        ("qty,price\n1,($2.50)", "-2.5"),
    ],
)
def test_the_other_numbers_settle_a_doubtful_one(text, price):
    assert read(text)[0][1].price == Decimal(price)


@pytest.mark.parametrize(
    "written",
    ["2030-02-01T16:05:00", "20300201-16:05:00.000", "2/1/2030 4:05 PM", "1.2.30 16:05", "01-Feb-2030 16:05:00,0"],
)
def test_times_as_spreadsheets_write_them(written):
    rows = read(f"qty;price;time\n1;1;{written}\n1;1;2/13/2030 12:00 AM")
    assert [row.time.isoformat() for _, row in rows] == ["2030-02-01T16:05:00", "2030-02-13T00:00:00"]


def test_a_time_keeps_its_offset():
    assert read("qty,price,time\n1,1,2030-02-01 09:30-05:00")[0][1].time == datetime(2030, 2, 1, 14, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("qty;price\n1;1,234", "line 2: price: '1,234' can be read two ways: write 1234 or 1.2340"),
        ('qty,price\n1,"1,234"', "line 2: price: '1,234' can be read two ways"),
        ("qty;price\n1;1.234\n1;0,5\n1;0.5", "line 2: price: '1.234' can be read two ways"),
        ("qty,price\n1.000,1", "line 2: qty: '1.000' can be read two ways: write 1000 or 1"),
        ("qty,price,time\n1,1,01/02/2030", "line 2: time: '01/02/2030' can be read two ways"),
        ("qty,price,time\n1,1,47515.4", "line 2: time: '47515.4' is not a date or time"),
        ("qty,price,time\n1,1,2030-02-30", "line 2: time: '2030-02-30' is not a day of the calendar"),
        ("qty,price\n1,10,5", "line 2: more cells than the header's 2"),
        ("qty,price,\n1,10,5", "line 2: more cells than the header's 2"),
        ('qty,price,account\n1,2,"a\n3,4,b\n', "line 2: a quotation mark is left open"),
        ("qty,price\n1,abc", "line 2: price: input should be a valid decimal, not 'abc'"),
        ("qty,price\n1,", "line 2: price: this is required"),
        ("qty,price,side\n1,1,sel", "line 2: side: 'sel' is not known; did you mean 'sell'?"),
        ("qty,price,acount\n", "line 1: unknown column 'acount'; did you mean 'account'?"),
        ("qty,pirce\n", "line 1: unknown column 'pirce'; did you mean 'price'?"),
        ("qty,shares,price\n", "line 1: more than one column gives qty"),
        ("side,qty\n", "line 1: the header has no column for price"),
        ("", "no header row: the columns are side, qty, price, time, account"),
    ],
)
def test_a_fault_is_named_with_its_line(text, message):
    with pytest.raises(SubpennyError, match=rf"^f\.csv[,:] {re.escape(message)}"):
        read(text)


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1"])
def test_text_cannot_become_a_formula(text):
    assert inert(text) == f"'{text}"


def test_plain_text_is_written_as_it_is():
    assert inert("A-1") == "A-1"
