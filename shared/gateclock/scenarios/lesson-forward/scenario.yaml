version: 1
name: lesson-forward
description: >-
  Four teams have the same plant. From round 2, blue and gold have sold 150 MW forward at 60.
  Every number is illustrative.
start: 2026-06-01
days: 3
speed: 600 # Only without --rounds.
zones: [town]
prices: {floor: 0, cap: 500, tick: 1}
imbalance: {pricing: two_price}

units:
  city:
    zone: town
    type: demand
    controllable: false
    forecast: {daily: [330, 560, 620, 740]} # Six hours each.
  # It keeps the price at 150 at most, and makes up for what others fail to deliver.
  peaker: {zone: town, type: oil, capacity_mw: 800, price: 150, flexibility: {up_mw: 800}}

  blue-plant: &plant
    <<: &team {zone: town, external: true, markets: [day_ahead], standing_bid: {at_cost: true}}
    participant: blue
    type: gas
    capacity_mw: 200
    bands: [{mw: 100, price: 20}, {mw: 50, price: 50}, {mw: 50, price: 80}]
  gold-plant: {<<: *plant, participant: gold}
  green-plant: {<<: *plant, participant: green}
  red-plant: {<<: *plant, participant: red}

contracts:
  blue-forward: &forward
    {kind: cfd, unit: blue-plant, counterparty: city, price: 60, mw: 150, start: 2026-06-02}
  gold-forward: {<<: *forward, unit: gold-plant}
