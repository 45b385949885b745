version: 1
name: grid
description: >-
  Three nodes in a triangle of equal lines, small enough to follow by hand: one zonal price, and then
  redispatch. The manual compares it with nodal prices.

nodes:
  - {node: west, zone: country}
  - {node: east, zone: country}
  - {node: city, zone: country}
# Of what west sends to the city, two thirds take the direct line; of east's, one third takes it.
lines:
  - {name: west-city, from: west, to: city, reactance: 1, mw: 140}
  - {name: west-east, from: west, to: east, reactance: 1, mw: 200}
  - {name: east-city, from: east, to: city, reactance: 1, mw: 200}

markets:
  relief: {kind: redispatch, opens: "D-1 16:00", closes: "D-1 17:00"}

units:
  coal: {zone: country, node: west, type: coal, capacity_mw: 400, price: 20}
  gas: {zone: country, node: east, type: gas, capacity_mw: 300, price: 50}
  load: {zone: country, node: city, type: demand, forecast: {file: load.csv}}
