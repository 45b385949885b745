"""Importing the Japan Electric Power Exchange's curves."""

import pandas as pd
import pytest

from gateclock import InputError, clear
from gateclock.dataframes.bid_tables import read_bids
from gateclock.importers.jepx import import_jepx
from gateclock.loading import load_scenario

HEADER = "電力受渡日,商品コード,入札価格(円/kWh),売入札量累積(MW),買入札量累積(MW),分断エリア連番\n"
POINTS = ["0.00,0.0,90.0,", "0.00,10.1,90.0,", "8.07,60.3,90.0,", "999.99,70.0,50.0,", "5.00,1,1,0"]


def curves(day="20260302"):
    return HEADER + "".join(f"{day},{n},{point}\n" for n in range(1, 49) for point in POINTS)


def save(folder, day, text=None, encoding="utf-8"):
    path = folder / f"spot_bid_curves_{day}.csv"
    path.write_text(text or curves(day), encoding=encoding)
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "shift_jis"])
def test_curves_become_steps(tmp_path, encoding):
    notes = import_jepx(save(tmp_path, "20260302", encoding=encoding), tmp_path / "out")
    scenario = load_scenario(tmp_path / "out").scenario
    sell, buy = scenario.units["sellers"].bids[0].sell, scenario.units["buyers"].bids[0].buy
    assert sell[:4] == [(1, 10, 10.1), (1, 8070, 50.2), (1, 999990, 9.7), (2, 10, 10.1)]
    assert buy[:3] == [(1, 8070, 40), (1, 999990, 50), (2, 8070, 40)]
    assert (str(scenario.start), scenario.calendar.cycle_count) == ("2026-03-02", 48)
    assert (scenario.currency, scenario.timezone, scenario.speed) == ("JPY", "Asia/Tokyo", "max")
    assert "48 rows of split areas" in notes[1]


def test_a_folder_holds_consecutive_days(tmp_path):
    save(tmp_path, "20260302")
    save(tmp_path, "20260303")
    import_jepx(tmp_path, tmp_path / "out")
    assert load_scenario(tmp_path / "out").scenario.days == 2
    save(tmp_path, "20260305")
    with pytest.raises(InputError, match=r"name one file, such as .*20260303\.csv"):
        import_jepx(tmp_path, tmp_path / "other")


def test_a_folder_with_files_is_never_overwritten(tmp_path):
    path = save(tmp_path, "20260302")
    with pytest.raises(InputError, match="choose another --out"):
        import_jepx(path, tmp_path)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (curves().replace(",48,", ",47,"), "no system curve .* for period 48 of 2026-03-02"),
        (curves().replace("70.0", "50.0", 1), "line 5: .* is 10.3 MW less than at the next lower"),
        (curves().replace("8.07", "8.071", 1), "line 4: .* 8.071 is no price"),
    ],
    ids=["period", "falling", "price"],
)
def test_a_broken_file_writes_nothing(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        import_jepx(save(tmp_path, "20260302", text), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("day", ["20240729", "20250115"])
def test_a_real_day_crosses_at_the_published_prices(tmp_path, real_data, day):
    import_jepx(real_data / "jepx" / f"spot_bid_curves_{day}.csv", tmp_path)
    summary = pd.read_csv(real_data / "jepx" / "spot_summary.csv")
    published = summary[summary.iloc[:, 0].str.replace("/", "") == day].iloc[:, 5]
    assert len(published) == 48
    prices = clear(read_bids(tmp_path / "bids.csv")).prices
    assert prices.price.tolist() == (published * 1000).round().tolist()
    assert load_scenario(tmp_path).warnings == []
