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

fuels: {coal: {price: 8, co2: 0.34}, gas: {price: 25, co2: 0.2}}

units: # A MWh costs coal 20, and gas 50.
  coal: {zone: country, node: west, type: coal, capacity_mw: 400, fuel: coal, efficiency: 0.4}
  gas:
    {zone: country, node: east, type: gas, capacity_mw: 300, fuel: gas, efficiency: 0.5,
     flexibility: {spread: 0.2}} # It asks a fifth more for being redispatched.
  load: {zone: country, node: city, type: demand, forecast: {file: load.csv}}
