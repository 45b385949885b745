"""Two zones with two intraday auctions, small enough to follow by hand.

Day-ahead, wind in the north sells 60 MW, which fills the link, and gas in the south 40.
"""

from markets import scenario_folder

UNITS = {
    "wind": {"zone": "north", "type": "wind", "capacity_mw": 100, "forecast": 100, "price": 10},
    "gas": {"zone": "south", "capacity_mw": 70, "price": 50},
    "city": {"zone": "south", "type": "demand", "forecast": 100},
}
IDA1 = {"kind": "intraday_auction", "opens": "D-1 14:00", "closes": "D-1 15:00"}
IDA3 = {
    "kind": "intraday_auction",
    "opens": "D 09:00",
    "closes": "D 10:00",
    "delivers_from": "12:00",
}
KEYS = {
    "zones": ["north", "south"],
    "links": [{"from": "north", "to": "south", "mw": 60}],
    "units": UNITS,
}
HEADER = "unit,zone,period,side,price,mw\n"
# Wind buys 20 MW back from gas, against the direction of the link, and later sells 5 again.
TABLES = {
    "ida1.csv": HEADER + "wind,north,13,buy,80,20\ngas,south,13,sell,55,45\n",
    "ida3.csv": HEADER + "wind,north,13,sell,12,5\ngas,south,13,buy,45,30\n",
}


def intraday_folder(folder, tables=TABLES, **changes):
    markets = {"ida1": IDA1 | {"bids": "ida1.csv"}, "ida3": IDA3 | {"bids": "ida3.csv"}}
    scenario_folder(folder, **KEYS | {"markets": markets} | changes)
    for name, text in tables.items():
        (folder / name).write_text(text)
    return folder
