version: 1
name: vietnam-pool
description: >-
  A cost-based pool like Vietnam's: the auction only schedules, one SMP is set after each cycle from
  the meters, and plants that the grid calls above it are paid their own price. Every unit, owner
  and number is illustrative.
currency: VND
timezone: Asia/Ho_Chi_Minh
start: 2026-03-02
cycle_minutes: 30

zones: [north, south]
links:
  - {from: south, to: north, mw: 1500}
  - {from: north, to: south, mw: 1500}

prices: {tick: 100, floor: 0, cap: 5000000}
day_ahead:
  {pricing: ex_post, smp_cap: 1800000, max_bands: 10, min_band_mw: 3, cumulative: true}
balancing: {coupled: true}
capacity: {price: 50000}
metering: {late_share: 0.01}

units:
  north-load:
    zone: north
    type: demand
    participant: buyer
    controllable: false
    forecast: {daily: [8600, 8200, 9400, 10600, 10200, 11200, 12600, 10400]}
    error: 0.015
  south-load:
    zone: south
    type: demand
    participant: buyer
    controllable: false
    forecast: {daily: [8200, 7900, 9300, 11000, 11200, 10800, 10400, 9200]}
    error: 0.015
  north-hydro:
    zone: north
    type: hydro
    capacity_mw: 4500
    bands: [{mw: 1500, price: 0}, {mw: 2000, price: 1250000}, {mw: 1000, price: 1700000}]
    flexibility: {up_mw: 900, down_mw: 900}
  north-coal:
    zone: north
    type: coal
    capacity_mw: 6000
    bands: [{mw: 2500, price: 0}, {mw: 2000, price: 1200000}, {mw: 1500, price: 1400000}]
    flexibility: {up_mw: 500, down_mw: 500}
  north-oil:
    {zone: north, type: oil, capacity_mw: 1500, price: 3600000, flexibility: {up_mw: 800, down_mw: 800}}
  south-coal:
    zone: south
    type: coal
    capacity_mw: 7000
    bands: [{mw: 3000, price: 0}, {mw: 2500, price: 1300000}, {mw: 1500, price: 1450000}]
    flexibility: {up_mw: 600, down_mw: 600}
  south-gas:
    zone: south
    type: gas
    capacity_mw: 6000
    bands: [{mw: 3500, price: 1550000}, {mw: 2500, price: 1750000}]
    flexibility: {up_mw: 1200, down_mw: 1200}
  south-solar:
    zone: south
    type: solar
    capacity_mw: 7000
    forecast: {daily: [0, 0, 0, 1200, 4200, 5600, 5400, 3600, 700, 0, 0, 0]}
    weather: 0.1
    error: 0.08
  south-wind: {zone: south, type: wind, capacity_mw: 2500, forecast: 900, weather: 0.3, error: 0.15}

contracts:
  north-coal-cfd: {kind: cfd, unit: north-coal, counterparty: buyer, price: 1500000, mw: 4500}
  south-gas-cfd: {kind: cfd, unit: south-gas, counterparty: buyer, price: 1900000, metered: 0.8}
