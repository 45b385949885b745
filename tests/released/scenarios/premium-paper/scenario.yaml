version: 1
name: premium-paper
description: >-
  A month in two zones with the caps, floors and reference premiums of Le Hong Lam, Le Quang Son and
  Nguyen Tan Thanh (2023). The paper's bids are unpublished, so these units are illustrative: A1 is
  the cheaper zone, and its link to A2 is often full.
currency: VND
timezone: Asia/Ho_Chi_Minh
start: 2026-04-01
days: 30
cycle_minutes: 30
speed: max

zones: [A1, A2]
links:
  - {from: A1, to: A2, mw: 500}
  - {from: A2, to: A1, mw: 500}
prices: {tick: 1, floor: 0, cap: 4000000}

units:
  load-A1: &load
    zone: A1
    type: demand
    scale: 3200
    forecast:
      daily: [0.72, 0.69, 0.67, 0.66, 0.67, 0.7, 0.75, 0.81, 0.88, 0.92, 0.93, 0.87,
              0.84, 0.9, 0.95, 0.96, 0.96, 0.98, 1, 0.99, 0.96, 0.91, 0.85, 0.78]
    weekend: 0.88
    weather: 0.04
  load-A2: {<<: *load, zone: A2, scale: 4200}
  thermal-A1:
    zone: A1
    type: coal
    bands:
      - {mw: 500, price: 700000}
      - {mw: 500, price: 815000}
      - {mw: 500, price: 930000}
      - {mw: 500, price: 1045000}
      - {mw: 500, price: 1160000}
      - {mw: 500, price: 1275000}
      - {mw: 500, price: 1390000}
      - {mw: 500, price: 1505000}
      - {mw: 500, price: 1620000}
      - {mw: 500, price: 1735000}
  thermal-A2:
    zone: A2
    type: gas
    bands:
      - {mw: 500, price: 900000}
      - {mw: 500, price: 1015000}
      - {mw: 500, price: 1130000}
      - {mw: 500, price: 1245000}
      - {mw: 500, price: 1360000}
      - {mw: 500, price: 1475000}
      - {mw: 500, price: 1590000}
      - {mw: 500, price: 1705000}
      - {mw: 500, price: 1820000}
      - {mw: 500, price: 1935000}
  solar-A1: &solar
    zone: A1
    type: solar
    capacity_mw: 600
    scale: 600
    forecast:
      daily: [0, 0, 0, 0, 0, 0, 0.06, 0.24, 0.45, 0.63, 0.77, 0.84, 0.84, 0.77, 0.63, 0.45, 0.24, 0.06, 0, 0, 0, 0, 0, 0]
    weather: 0.15
  solar-A2: {<<: *solar, zone: A2}
  wind-A1: &wind {zone: A1, type: wind, capacity_mw: 500, forecast: 180, weather: 0.4}
  wind-A2: {<<: *wind, zone: A2}

# Try --set contracts.solar-A1.window=day
contracts:
  solar-A1: &solar-premium
    {kind: premium, unit: solar-A1, reference: 229550, floor: 1184900, cap: 1644000, window: month}
  solar-A2: {<<: *solar-premium, unit: solar-A2}
  wind-A1: &wind-premium
    {kind: premium, unit: wind-A1, reference: 170440, floor: 1587120, cap: 1928000, window: month}
  wind-A2: {<<: *wind-premium, unit: wind-A2}
