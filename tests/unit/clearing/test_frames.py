"""What `gateclock.clear` takes, returns and refuses."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from gateclock import InputError, clear


@pytest.fixture
def bids():
    rows = [
        ("town", "NO", 7, "buy", 90.1, 30.3),
        ("007", "NA", 7, "SELL", 10.0, 20.0),
        ("007", "NA", 7, " Sell", 37.12, 20.0),
        ("007", "NA", 2, "sell", 10.0, 20.0),
    ]
    columns = ["unit", "zone", "period", "side", "price", "mw"]
    return pd.DataFrame(rows, columns=columns, index=[12, 13, 14, 15])


@pytest.fixture
def links():
    return pd.DataFrame({"from": ["NO", "NA"], "to": ["NA", "NO"], "mw": [5, 25]}, index=[2, 3])


def as_csv(result):
    return [
        table.to_csv(index=False).split() for table in (result.prices, result.awards, result.flows)
    ]


def test_the_tables_are_whole_and_sorted_and_the_input_is_untouched(bids, links):
    before = bids.copy(), links.copy()
    prices, awards, flows = as_csv(clear(bids, links))
    assert prices == [
        "period,zone,price,status",
        *("2,NA,,no_trade", "2,NO,,no_trade", "7,NA,37.12,cleared", "7,NO,90.1,cleared"),
    ]
    assert awards == [
        "period,zone,unit,side,mw",
        *("2,NA,007,sell,0.0", "7,NA,007,sell,25.0", "7,NO,town,buy,25.0"),
    ]
    assert flows == [
        "period,from,to,mw",
        "2,NA,NO,0.0",
        "2,NO,NA,0.0",
        "7,NA,NO,25.0",
        "7,NO,NA,0.0",
    ]
    assert bids.equals(before[0])
    assert links.equals(before[1])


@pytest.mark.parametrize(
    "convert",
    [
        lambda table: table.astype(object),
        lambda table: table.astype("category"),
        lambda table: table.astype("str"),
        lambda table: table.astype("string[python]"),
        lambda table: table.astype("string[pyarrow]"),
        lambda table: table.astype("str").astype(pd.ArrowDtype(pa.string())),
        lambda table: table.convert_dtypes(),
        lambda table: table.convert_dtypes(dtype_backend="pyarrow"),
        lambda table: table.astype(dict.fromkeys(table.select_dtypes("number"), "float32")),
        lambda table: table.iloc[::-1, ::-1].assign(note="ignored"),
    ],
)
def test_column_types_and_order_make_no_difference(bids, links, convert):
    bids = bids.loc[bids.index.repeat(4)]
    assert as_csv(clear(convert(bids), convert(links))) == as_csv(clear(bids, links))


def test_numbers_as_names_are_text_whatever_their_type(bids):
    links = pd.DataFrame({"from": ["1"], "to": [2.0], "mw": [25]})
    result = clear(bids.assign(zone=[2, 1, 1, 1], unit=[5, 6, "6", 6.0]), links)
    assert result.awards[["zone", "unit"]].to_numpy().tolist() == [["1", "6"]] * 2 + [["2", "5"]]
    assert result.flows.mw.tolist() == [0, 25]


def test_a_link_by_period_has_no_capacity_in_other_periods(bids):
    links = pd.DataFrame({"from": "NA", "to": "NO", "period": [8, 10**9], "mw": [9, 4]})
    result = clear(pd.concat([bids, bids.assign(period=10**9)]), links)
    assert result.flows[["period", "mw"]].to_numpy().tolist() == [[2, 0], [7, 0], [8, 0], [1e9, 4]]


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("price", np.nan, r"price is empty \(NaN\); give a number"),
        ("price", -np.inf, "price -inf is not finite"),
        ("price", 10.005, "price 10.005 is off the tick; give a multiple of 0.01"),
        ("price", 1e9 + 0.001, "price .* is off the tick"),
        ("price", -1e11, "price .* is too large; give at most 10,000,000,000"),
        ("price", "12,5", "price '12,5' is not a number"),
        ("mw", None, "mw is empty"),
        ("mw", " ", "mw is empty"),
        ("mw", True, "mw True is not a number"),
        ("mw", -1, "mw -1.0 is negative; give 0 or more"),
        ("mw", 0.0004, "mw 0.0004 is finer than 1 kW; give a multiple of 0.001"),
        ("mw", 1e300, "mw .* is too large; give at most 10,000,000 "),
        ("period", 1.5, "period 1.5 is not a whole number"),
        ("period", 0, "period 0 is below 1"),
        ("side", "sel", "side 'sel' is unknown; did you mean 'sell'"),
        ("side", None, "side is empty; write sell or buy"),
        ("unit", None, "unit is empty; give a name"),
        ("zone", "", "zone is empty; give a name"),
    ],
)
def test_a_bad_cell_is_refused_with_its_row_cause_and_remedy(bids, column, value, message):
    cells = bids[column].tolist()
    cells[2] = value
    bids[column] = cells
    with pytest.raises(InputError, match=f"^bids, row 14: {message}"):
        clear(bids)
    bids.attrs["source"] = "day.csv"
    with pytest.raises(InputError, match=f"^day.csv, line 14: {message}"):
        clear(bids)


def test_a_bad_cell_is_found_at_the_end_of_a_large_table(bids):
    bids = bids.loc[[13] * 70_000].reset_index()
    bids.loc[69_999, "price"] = 10.005
    with pytest.raises(InputError, match=r"row 69999: price 10\.005 is off the tick"):
        clear(bids)


@pytest.mark.parametrize("dtype", ["str", "string[pyarrow]"])
def test_a_missing_name_is_found_among_equal_ones(bids, dtype):
    bids = bids.loc[[13] * 20].reset_index().astype({"unit": dtype})
    bids.loc[[8, 9], "unit"] = None
    with pytest.raises(InputError, match=r"row 8: unit is empty.*\(1 more row like it\)"):
        clear(bids)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"from": "NO", "to": "NA"}, "line 3: the link from 'NO' to 'NA' repeats line 2"),
        ({"from": "NO", "to": "NA", "period": 7}, "line 3: .* once for each period"),
        ({"to": "NO"}, "line 2: from and to are both 'NO'"),
        ({"mw": [1, -1]}, "line 3: mw -1 is negative"),
        ({"period": [None, 0]}, "line 3: period 0.0 is below 1"),
        ({"to": ["NA", "No"]}, "line 3: the zone 'No' is also written 'NO'"),
    ],
)
def test_a_bad_link_is_refused(bids, links, change, message):
    links = links.assign(**change)
    links.attrs["source"] = "links.csv"
    with pytest.raises(InputError, match=f"^links.csv, {message}"):
        clear(bids, links)


@pytest.mark.parametrize("empty", [None, ""])
def test_a_link_with_an_empty_period_holds_where_no_other_row_does(bids, empty):
    links = pd.DataFrame({"from": "NA", "to": "NO", "period": [8, empty], "mw": [9, 4]})
    result = clear(pd.concat([bids, bids.assign(period=8)]), links)
    assert result.flows[["period", "mw"]].to_numpy().tolist() == [[2, 0], [7, 4], [8, 9]]


@pytest.mark.parametrize("title", ["day", "Date", "Trading day"])
def test_two_days_are_never_cleared_as_one(bids, title):
    hours = pd.date_range("2026-01-05 20:00", periods=4, freq="h")
    assert as_csv(clear(bids.assign(**{title: hours}))) == as_csv(clear(bids))
    with pytest.raises(InputError, match=f"row 15: {title} 2026-01-06 is a second day"):
        clear(bids.assign(**{title: hours + pd.Timedelta(hours=1)}))


@pytest.mark.parametrize("title", ["Block Order", "blok_order"])
def test_a_misspelt_optional_column_is_not_passed_over(bids, links, title):
    with pytest.raises(InputError, match=f"'{title}' is unknown; did you mean 'block_order'"):
        clear(bids.assign(**{title: "a"}))
    with pytest.raises(InputError, match="'Period' is unknown; did you mean 'period'"):
        clear(bids, links.assign(Period=1))


def test_bad_tables_and_rules_are_refused(bids, links):
    with pytest.raises(InputError, match=r"bids: no column 'mw'; it needs .* has .*'MW'"):
        clear(bids.rename(columns={"mw": "MW"}))
    with pytest.raises(InputError, match="links: no column 'to'"):
        clear(bids, links.drop(columns="to"))
    with pytest.raises(InputError, match="column 'mw' appears more than once"):
        clear(pd.concat([bids, bids.mw], axis=1))
    with pytest.raises(InputError, match="bids is a str; give a DataFrame"):
        clear("bids.csv")
    with pytest.raises(InputError, match="price_rule 'lowset' is unknown; did you mean 'lowest'"):
        clear(bids, price_rule="lowset")
    with pytest.raises(InputError, match="tie_rule None is unknown; use one of: pro_rata, time"):
        clear(bids, tie_rule=None)
