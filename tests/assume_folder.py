"""A small made-up scenario folder in the layout of ASSUME."""

import numpy as np
import pandas as pd

CONFIG = """\
base:
  start_date: 2019-01-05 00:00
  end_date: {end} 00:00
  time_step: 1h
  markets_config:
    EOM: {{product_type: energy, maximum_bid_price: 3000, minimum_bid_price: -500}}
    CRM: {{product_type: capacity_pos}}
short:
  start_date: 2019-01-06 00:00
  end_date: 2019-01-06 23:00
  time_step: 15min
  storage_units: null
  markets_config:
    EOM: {{product_type: energy}}
"""
LISTS = {
    "powerplant_units": """\
name,technology,bidding_EOM,fuel_type,emission_factor,max_power,min_power,efficiency,ramp_up,\
ramp_down,additional_cost,hot_start_cost,warm_start_cost,cold_start_cost,downtime_hot_start,\
downtime_warm_start,min_operating_time,min_down_time,heat_extraction,unit_operator
Wind,wind_onshore,naive,renewable,0,400,0,1,,,0,0,0,0,0,0,0,0,0,green
Kohle Süd,hard coal,naive,hard coal,0.3,500,100,0.4,200,200,2,10,20,30,2,8,4,3,50,black
Gas,open cycle gas turbine,naive,natural gas,0.2,600,0,0.5,,,3,0,0,0,0,0,1,1,0,black
Idle,oil,-,oil,0.3,50,0,0.3,,,3,0,0,0,0,0,1,1,0,black
""",
    "storage_units": """\
name,technology,bidding_EOM,max_power_charge,max_power_discharge,efficiency_charge,\
efficiency_discharge,min_soc,max_soc,capacity,natural_inflow,unit_operator
Lake,PSPP,flex,30,40,0.9,0.8,0.1,0.9,250,2,green
""",
    "demand_units": "name,technology,bidding_EOM,max_power,unit_operator\ntown,load,naive,1e6,t\n",
    "exchange_units": "name,bidding_EOM,price_import,price_export\nabroad,naive,0,2999\n",
}


def assume_folder(folder, days=4):
    folder.mkdir()
    times = pd.date_range("2019-01-05", periods=96 * days, freq="15min", name="datetime")
    hours = np.arange(len(times)) / 4
    load = (650 - 250 * np.cos(hours * np.pi / 12)).round(1)
    wind = (0.4 + 0.3 * np.sin(hours / 7)).round(3)
    series = {
        "demand_df": {"town": load},
        "availability_df": {"Wind": wind},
        "exchanges_df": {"abroad_import": 20, "abroad_export": 50},
        "fuel_prices_df": {"hard coal": 8, "natural gas": 25, "oil": 40, "co2": 20},
        "published-prices": {"price": ((load - 400 * wind) / 9).round(2)},
    }
    for name, columns in series.items():
        pd.DataFrame(columns, times).to_csv(folder / f"{name}.csv")
    for name, text in LISTS.items():
        (folder / f"{name}.csv").write_text(text, "utf-8")
    (folder / "config.yaml").write_text(CONFIG.format(end=times[-1].date()))
    return folder
