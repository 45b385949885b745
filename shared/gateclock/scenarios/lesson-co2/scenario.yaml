version: 1
name: lesson-co2
description: >-
  Four teams own lignite, coal, gas and hydro. A tonne of CO2 costs 0, then 30, then 80.
  Every number is illustrative.
start: 2026-06-01
days: 3
speed: 600 # Only without --rounds.
zones: [town]
prices: {floor: 0, cap: 500, tick: 1}
imbalance: {pricing: two_price}
fuels:
  lignite: {price: 4, co2: 0.4}
  coal: {price: 12, co2: 0.32}
  gas: {price: 30, co2: 0.2}
co2_price: {by_day: {"2026-06-01": 0, "2026-06-02": 30, "2026-06-03": 80}}

units:
  city:
    zone: town
    type: demand
    controllable: false
    forecast: {daily: [330, 560, 620, 740]} # Six hours each.
  # It keeps the price at 150 at most, and makes up for what others fail to deliver.
  peaker: {zone: town, type: oil, capacity_mw: 800, price: 150, flexibility: {up_mw: 800}}

  blue-hydro:
    <<: &team {zone: town, external: true, markets: [day_ahead], standing_bid: {at_cost: true}}
    participant: blue
    type: hydro
    capacity_mw: 120
    price: 5
  gold-gas: {<<: *team, participant: gold, type: gas, capacity_mw: 300, fuel: gas, efficiency: 0.5}
  green-coal:
    {<<: *team, participant: green, type: coal, capacity_mw: 200, fuel: coal, efficiency: 0.4}
  red-lignite:
    {<<: *team, participant: red, type: lignite, capacity_mw: 150, fuel: lignite, efficiency: 0.4}
