"""A file as people save it gives the result of the clean one."""

import unicodedata
import zipfile

import openpyxl
import pytest

from gateclock.dataframes.bid_tables import read_bids
from gateclock.domain.errors import InputError
from gateclock.spreadsheets import Column, TableFormat, read_table

CLEAN = (
    "unit,zone,period,side,price,mw\nHòa "
    "Bình,NO,1,sell,1200.5,100.25\nNA,NA,2,buy,30,7\n001,NO,2,buy,-5,1500\n"
)
ROWS = [
    ["Hòa Bình", "NO", 1, "sell", 1200.5, 100.25],
    ["NA", "NA", 2, "buy", 30, 7],
    ["001", "NO", 2, "buy", -5, 1500],
]
CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")
TEXTS = {
    "clean": CLEAN,
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "decimal commas": CONTINENTAL,
    "grouped by points": CONTINENTAL.replace("1200", "1.200").replace("1500", "1.500"),
    "grouped by commas": CLEAN.replace("1200.5", '"1,200.5"').replace("1500", '"1,500"'),
    "grouped by spaces": CONTINENTAL.replace("1200", "1\u00a0200"),
    "title": "Bids for Monday\n\n" + CLEAN,
    "empty rows and columns": "".join(f",{line},,\n,,,,,,,,\n" for line in CLEAN.splitlines()),
    "headers": CLEAN.replace("unit,zone", " Unit ,ZONE").replace("price,mw", "Price (EUR/MWh),MW"),
    "other units": CLEAN.replace("price,", "Price (EUR/kWh),")
    .replace("1200.5", "1.2005")
    .replace(",30,", ",0.03,")
    .replace("-5", "-0.005"),
    "capitals": CLEAN.replace("sell", "Sell").replace("buy", "BUY"),
    "supply and demand": CLEAN.replace("sell", "supply").replace("buy", "demand"),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
}


def read(tmp_path, content, **settings):
    (file := tmp_path / "bids.csv").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return read_bids(file, TableFormat(**settings)).to_numpy().tolist()


@pytest.mark.parametrize("form", TEXTS)
def test_each_form_of_text(tmp_path, form):
    assert read(tmp_path, TEXTS[form]) == ROWS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_each_encoding(tmp_path, encoding):
    assert read(tmp_path, CLEAN.encode(encoding)) == ROWS


def test_the_vietnamese_code_page(tmp_path):
    content = CLEAN.replace("Hòa Bình", "Tri\u0323 An Đô\u0300ng").encode("cp1258")
    assert (
        read(tmp_path, content)[0][0]
        == read(tmp_path, content, encoding="cp1258")[0][0]
        == "Trị An Đồng"
    )


def test_a_workbook_and_the_cell_of_its_mistake(tmp_path):
    workbook = openpyxl.Workbook()
    for row in (["Monday"], [], CLEAN.splitlines()[0].split(","), *ROWS):
        workbook.active.append(row)
    workbook.save(file := tmp_path / "bids.xlsx")
    assert read_bids(file).to_numpy().tolist() == ROWS
    workbook.active["E5"] = "thirty"
    workbook.save(file)
    with pytest.raises(InputError, match="cell E5: price: 'thirty' is not a number"):
        read_bids(file)


def test_a_large_table_reads_like_a_small_one(tmp_path):
    head, _, body = CLEAN.partition("\n")
    assert read(tmp_path, f"{head}\n{body * 30_000}") == ROWS * 30_000


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "unit;zone;period;side;price;mw\na;z;1;sell;1,200;5\n",
            "'1,200' is 1200 with a decimal point and 1.2 .* --decimal",
        ),
        (CLEAN.replace(",mw", ",Volume (MWh)"), "MWh"),
        (CLEAN.replace("price", "prize"), "did you mean 'price'"),
        (CLEAN.replace("30", ""), "line 3: price: is empty"),
        (CLEAN.replace("1200.5", "1200,5"), "line 2: has more cells"),
        ("", "is empty"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_setting_decides_what_is_ambiguous(tmp_path):
    content = "unit;zone;period;side;price;mw\na;z;1;sell;1,200;5\n"
    assert [read(tmp_path, content, decimal=mark)[0][4] for mark in ".,"] == [1200, 1.2]


def dates(tmp_path, text, **settings):
    (file := tmp_path / "days.csv").write_text(f"day;x\n{text};1\n")
    return str(read_table(file, [Column("day")], TableFormat(**settings)).dates("day")[0])


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-14",
        "2026/3/14",
        "14.03.2026",
        "14/03/2026",
        "3/14/2026",
        "14 Mar 2026",
        "March 14, 2026",
        "20260314",
    ],
)
def test_the_usual_spellings_of_a_date(tmp_path, text):
    assert dates(tmp_path, text) == "2026-03-14"


def test_an_ambiguous_date_names_its_setting(tmp_path):
    with pytest.raises(InputError, match="date_order"):
        dates(tmp_path, "03/04/2026")
    assert [dates(tmp_path, "03/04/2026", date_order=order) for order in ("dmy", "mdy")] == [
        "2026-04-03",
        "2026-03-04",
    ]


def test_a_workbook_that_unpacks_to_too_much_is_refused(tmp_path):
    with zipfile.ZipFile(file := tmp_path / "bids.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(60 * 10**6))
    with pytest.raises(InputError, match="unpack"):
        read_bids(file)
