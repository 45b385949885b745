# A small market to start from. `gateclock check .` looks for mistakes, and `gateclock run .` plays it.
version: 1
description: Two zones, in which cheap wind in the north meets a city in the south.
currency: EUR
timezone: Europe/Berlin
start: 2026-06-01 # The first delivery day.
days: 2
cycle_minutes: 60 # 5, 15, 30 or 60.
speed: 7200 # Market seconds per second, or `max`.

zones: [north, south]
links: # Each direction has its own capacity.
  - {from: north, to: south, mw: 150}
  - {from: south, to: north, mw: 150}

prices: {floor: -500, cap: 4000} # Prices are always per MWh.
imbalance: {pricing: one_price} # Or two_price.

units:
  wind:
    zone: north
    type: wind
    capacity_mw: 300
    forecast: {file: series.csv, column: wind} # A series may also be a number or a list.
    error: 0.1 # Reality strays from the forecast by about 10%.
  hydro:
    zone: north
    type: hydro
    bands: [{mw: 60, price: 20}, {mw: 60, price: 45}]
    flexibility: {up_mw: 50, down_mw: 50} # It offers balancing power.
  gas:
    zone: south
    type: gas
    bands: [{mw: 150, price: 70}, {mw: 250, price: 120}]
    flexibility: {up_mw: 80, down_mw: 80}
  battery:
    zone: south
    type: storage
    capacity_mw: 20
    strategy: storage # It buys low and sells high.
    options: {energy_mwh: 60, efficiency: 0.9}
  town: {zone: north, type: demand, forecast: 80}
  city: {zone: south, type: demand, forecast: {file: series.csv, column: city}, error: 0.02}

contracts:
  wind-cfd: {kind: cfd, unit: wind, counterparty: city, price: 55, metered: 0.5}
