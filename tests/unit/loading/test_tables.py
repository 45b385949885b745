"""The table reader: both ways of splitting rows, code pages, workbooks, faults and limits."""

import unicodedata
from datetime import date, datetime

import pytest
from openpyxl import Workbook

from gateclock import InputError, clear
from gateclock.dataframes.bid_tables import read_bids, read_links
from gateclock.spreadsheets import Column, TableFormat, bulk, read_table

HEADER = "unit,zone,period,side,price,mw"
CLEAN = f"{HEADER}\nHòa Bình,NO,1,sell,1200.5,100.25\n001,NA,2,buy,-3,1500\n"
ROWS = [["Hòa Bình", "NO", 1, "sell", 1200.5, 100.25], ["001", "NA", 2, "buy", -3, 1500]]
SEMICOLONS = CLEAN.replace(",", ";")


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "bids.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "bids.xlsx")
        return tmp_path / "bids.xlsx"

    return save


@pytest.fixture(params=["row by row", "in bulk"])
def either_way(request, monkeypatch):
    if request.param == "in bulk":
        monkeypatch.setattr(bulk, "LEAST_CHARACTERS", 0)


def rows_of(path, **settings):
    return read_bids(path, TableFormat(**settings)).to_numpy().tolist()


def refusal(path, **settings):
    with pytest.raises(InputError) as error:
        rows_of(path, **settings)
    return str(error.value)


FORMS = {
    "clean": CLEAN,
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "cp1258": unicodedata.normalize("NFD", CLEAN).encode("cp1258"),
    "cr": CLEAN.replace("\n", "\r"),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "grouped by points": SEMICOLONS.replace(".", ",").replace("1500", "1.500"),
    "grouped by commas": CLEAN.replace("1200.5", '"1,200.5"').replace("1500", '"1,500"'),
    "grouped by spaces": SEMICOLONS.replace("1200.5", "1\u202f200.5").replace("1500", "1 500"),
    "title": "Bids, by unit\nExported: 2026-03-01\n\n" + CLEAN,
    "empty rows and columns": "".join(f",{line},,\n,,,\n \n" for line in CLEAN.splitlines()),
    "row of separators": CLEAN.replace("\n001", "\n,,,,,\n001"),
    "spaces": CLEAN.replace(",", " , "),
    "headers": CLEAN.replace(HEADER, "UNIT, Zone ,Period,Side,Price (EUR/MWh),Quantity [MW]"),
    "kW and per kWh": CLEAN.replace("price,mw", "price_eur_per_kwh,kW")
    .replace("1200.5,100.25", "1.2005,100250")
    .replace("-3,1500", "-0.003,1500000"),
    "cents and GW": CLEAN.replace("price,mw", "Price (ct/kWh),Volume (GW)")
    .replace("1200.5,100.25", "120.05,0.10025")
    .replace("-3,1500", "-0.3,1.5"),
    "row of units": CLEAN.replace("mw\n", "mw\n,,,,EUR/MWh,MW\n"),
    "row of dashes": CLEAN.replace("mw\n", "mw\n,,-,,-,-\n"),
    "units in cells": CLEAN.replace("1200.5,100.25", "€1200.5,100250 kW"),
    "minus signs": CLEAN.replace("-3", "−3"),
    "brackets": CLEAN.replace("-3", "(3)"),
    "whole numbers with a point": CLEAN.replace(",1,", ",1.0,"),
    "extra column": CLEAN.replace("\n", ",note\n"),
    "totals": CLEAN + "Total,,,,,1600.25\n",
    "one day": "day," + CLEAN.replace("\n", "\n03/04/2026,", 2),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(saved, either_way, form):
    assert rows_of(saved(FORMS[form])) == ROWS


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("Title\n\n" + CLEAN, [4, 5]),
        ("sep=,\n" + CLEAN, [3, 4]),
        (CLEAN.replace("\n001", "\n\n001"), [2, 4]),
        (f'{HEADER},note\na,z,1,sell,1,1,"a\nb"\na,z,1,sell,1,1,', [2, 4]),
    ],
)
def test_rows_keep_their_line_numbers(saved, either_way, text, lines):
    assert read_bids(saved(text)).index.tolist() == lines


def test_clearing_words_its_errors_from_the_file(saved):
    with pytest.raises(InputError, match=r"bids\.csv, line 3: price -3\.001 is off the tick"):
        clear(read_bids(saved(CLEAN.replace("-3", "-3.001"))))


@pytest.mark.parametrize(
    ("name", "code_page"),
    [
        ("Électricité", "cp1252"),
        ("São João", "cp1252"),
        ("Sơn La", "cp1258"),
        ("Bełchatów", "cp1250"),
        ("Keban Barajı", "cp1254"),
        ("Братская ГЭС", "cp1251"),
        ("東京電力", "cp932"),
    ],
)
def test_a_code_page_is_told_by_its_spelling_and_noted(saved, name, code_page):
    bids = read_bids(saved(CLEAN.replace("Hòa Bình", name).encode(code_page)))
    assert bids.unit.iloc[0] == name
    assert f"was read as {code_page}" in bids.attrs["notes"][0]


def test_other_code_pages_need_the_setting(saved):
    path = saved(CLEAN.replace("Hòa Bình", "吹叉沸霸").encode("gbk"))
    assert "line 2" in refusal(path)
    assert "--encoding" in refusal(path)
    assert rows_of(path, encoding="gbk")[0][0] == "吹叉沸霸"


@pytest.mark.parametrize("row", ['a,z,1,sell,"1,200",5', "a;z;1;sell;1,200;5"])
def test_a_lone_grouped_number_needs_the_setting(saved, row):
    path = saved(HEADER.replace(",", row[1]) + "\n" + row)
    assert "line 2: price: '1,200' is 1200 with a decimal point and 1.2 with" in refusal(path)
    assert [rows_of(path, decimal=mark)[0][4] for mark in ".,"] == [1200, 1.2]


def test_three_decimals_in_plain_csv_are_not_ambiguous(saved):
    assert rows_of(saved(f"{HEADER}\na,z,1,sell,10,1.200"))[0][5] == 1.2


def test_an_exported_name_loses_its_guard(saved):
    rows = rows_of(saved(CLEAN.replace("Hòa Bình", "'=A1").replace("001", "'s-Gravendeel")))
    assert [row[0] for row in rows] == ["=A1", "'s-Gravendeel"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "line 1: no rows follow the header"),
        (CLEAN.replace("price", "prise"), "the column 'prise' is unknown; did you mean 'price'?"),
        (CLEAN.replace("zone", "x"), "no column 'zone'"),
        (CLEAN.replace("mw", "mw,dya"), "did you mean 'day'?"),
        (CLEAN.replace("mw", "mw,MW"), "the columns 6 ('mw') and 7 ('MW') are both 'mw'"),
        (CLEAN.replace("mw", "MWh"), "'MWh' is a unit of energy; give MW"),
        (CLEAN.replace("price", "Price (EUR/therm)"), "the unit 'EUR/therm' is unknown"),
        (CLEAN.replace("mw\n", "mw\n,,,,,hp\n"), "the unit 'hp' is unknown"),
        (CLEAN.replace("buy", "bye"), "line 3: side: 'bye' is unknown; did you mean 'buy'?"),
        (CLEAN.replace("-3", "NaN"), "line 3: price: 'NaN' is not a number"),
        (CLEAN.replace("-3", "1e999"), "line 3: price: '1e999' is not a number"),
        (CLEAN.replace("-3", ""), "line 3: price: is empty"),
        (CLEAN.replace("001", ""), "line 3: unit: is empty"),
        (CLEAN.replace("1500", "-1"), "line 3: mw: -1 is negative"),
        (CLEAN.replace(",2,", ",0,"), "line 3: period: 0 is out of range"),
        (CLEAN.replace("1500", "1,500"), "line 3: has more cells than the header's 6"),
        (SEMICOLONS.replace("1500", "1,5"), "'1,5' has another decimal mark than '100.25'"),
        (CLEAN.replace("Hòa", '"Hòa'), "line 2: a cell runs on and on; close its quote"),
        (CLEAN.encode().replace(b"001", b"\xe9"), "line 3: the byte 0xE9"),
        (b"\xd0\xcf\x11\xe0 old", "save it as plain xlsx or CSV"),
        (b"PK\x03\x04 cut short", "is no readable xlsx workbook"),
        (f"day,{HEADER}\n2026-03-02,a,z,1,sell,1,1\n2026-03-03,a,z,1,sell,1,1", "is a second day"),
    ],
)
def test_a_fault_is_named_with_its_place(saved, content, message):
    path = saved(content)
    assert refusal(path).startswith(str(path))
    assert message in refusal(path)


def test_a_missing_file_suggests_its_neighbour(saved):
    assert "did you mean 'bids.csv'?" in refusal(saved(CLEAN).with_name("bid.csv"))


def test_a_workbook_is_searched_for_the_table(workbook):
    table = [["Bids"], [], [None, *HEADER.split(",")], *([None, *row] for row in ROWS)]
    assert rows_of(workbook(Notes=[["Read me"]], Bids=table)) == ROWS


def test_a_workbook_names_the_cell_and_the_sheet(workbook):
    good, bad = [HEADER.split(","), *ROWS], [HEADER.split(","), ["a", "z", 1, "sell", True, 1]]
    path = workbook(Monday=good, Tuesday=bad)
    assert "--sheet" in refusal(path)
    assert rows_of(path, sheet="monday") == rows_of(path, sheet=1) == ROWS
    assert "sheet 'Tuesday', cell E2: price: 'True' is not" in refusal(path, sheet="Tuesday")
    assert "did you mean 'Monday'?" in refusal(path, sheet="Mondy")


def test_a_workbooks_numbers_are_never_ambiguous(workbook):
    path = workbook(Bids=[HEADER.split(","), [7, "z", 1, "sell", 0.1 + 0.2, 1.125]])
    assert rows_of(path, decimal=",") == [["7", "z", 1, "sell", 0.3, 1.125]]


@pytest.mark.parametrize(
    ("limit", "size"), [("rows.MAX_ROWS", 1), ("reader.MAX_COLUMNS", 5), ("reader.MAX_BYTES", 9)]
)
def test_a_table_past_a_limit_is_refused(saved, monkeypatch, either_way, limit, size):
    monkeypatch.setattr(f"gateclock.spreadsheets.{limit}", size)
    assert "the limit of" in refusal(saved(CLEAN))


def dates_in(path):
    return read_table(path, [Column("day")]).dates("day").tolist()


@pytest.mark.parametrize(
    "text", ["20260314.0", "46095", "14-Mar-26", '"Saturday, March 14th, 2026"', "2026年3月14日"]
)
def test_rarer_spellings_of_a_date(saved, text):
    assert dates_in(saved(f"day,x\n{text},1")) == [date(2026, 3, 14)]


def test_a_workbooks_dates(workbook):
    assert dates_in(workbook(Days=[["Day"], [datetime(2026, 3, 4)]])) == [date(2026, 3, 4)]


def test_the_order_of_a_date_comes_from_the_other_rows(saved):
    assert dates_in(saved("day\n03/04/2026\n13/04/2026"))[0] == date(2026, 4, 3)
    with pytest.raises(InputError, match="line 3: day: '04/14/2026' is not dmy like the others"):
        dates_in(saved("day\n13/04/2026\n04/14/2026"))


def test_links_have_periods_only_if_the_file_gives_them(saved):
    links = read_links(saved("From;To;Capacity (GW);Period\nNO;NA;1,5;\n"))
    assert links.to_dict("records") == [{"from": "NO", "to": "NA", "mw": 1500}]
    assert read_links(saved("from,to,period,mw\na,b,2,5")).period.tolist() == [2]
    with pytest.raises(InputError, match=r"did you mean 'period'\?"):
        read_links(saved("from,to,peroid,mw\na,b,2,5"))
