version: 1
name: classroom
description: >-
  A trading game for six teams in one zone, in three rounds. Each team has a cheap plant and a dear
  one, sized so that all earn about the same if all bid their costs. Every number is illustrative.
start: 2026-06-01
days: 3
speed: 600 # Only without --rounds.
zones: [town]
prices: {floor: 0, cap: 500, tick: 1}
# Straying from an award then never pays more than the day-ahead price does.
imbalance: {pricing: two_price}

units:
  city:
    zone: town
    type: demand
    controllable: false
    forecast:
      daily: [780, 740, 720, 720, 750, 840, 980, 1100, 1180, 1220, 1240, 1250,
              1240, 1220, 1210, 1220, 1270, 1340, 1380, 1340, 1240, 1100, 960, 850]
    error: 0.02
  nuclear:
    zone: town
    type: nuclear
    capacity_mw: 250
    price: 5
    flexibility: {down_mw: 250}
  # It keeps the price at 150 at most, and makes up for what others fail to deliver.
  peaker:
    zone: town
    type: oil
    capacity_mw: 1400
    price: 150
    flexibility: {up_mw: 1400, down_mw: 200}

  blue-solar:
    <<: &team {zone: town, external: true, markets: [day_ahead], standing_bid: {at_cost: true}}
    participant: blue
    type: solar
    capacity_mw: 200
    forecast:
      daily: [0, 0, 0, 0, 0, 10, 35, 70, 105, 135, 155, 165,
              165, 155, 135, 105, 70, 35, 10, 0, 0, 0, 0, 0]
    error: 0.05
  blue-gas: {<<: *team, participant: blue, type: gas, capacity_mw: 82, price: 65}
  gold-hydro: {<<: *team, participant: gold, type: hydro, capacity_mw: 98, price: 10}
  gold-oil: {<<: *team, participant: gold, type: oil, capacity_mw: 80, price: 110}
  green-wind:
    <<: *team
    participant: green
    type: wind
    capacity_mw: 160
    forecast: {daily: [104, 104, 84, 68, 62, 73, 88, 104]}
    error: 0.05
  green-gas: {<<: *team, participant: green, type: gas, capacity_mw: 80, price: 90}
  grey-lignite: {<<: *team, participant: grey, type: coal, capacity_mw: 115, price: 20}
  grey-oil: {<<: *team, participant: grey, type: oil, capacity_mw: 70, price: 120}
  pink-biomass: {<<: *team, participant: pink, capacity_mw: 115, price: 30}
  pink-gas: {<<: *team, participant: pink, type: gas, capacity_mw: 70, price: 80}
  red-coal:
    <<: *team
    participant: red
    type: coal
    capacity_mw: 155
    bands: [{mw: 100, price: 35}, {mw: 55, price: 50}]
  red-gas: {<<: *team, participant: red, type: gas, capacity_mw: 60, price: 100}
