# Nodal prices with N-1, a ramp, and an intraday auction on what the lines have left.
name: nodal
cycles: 6
security: n-1
lines:
  - {name: ac, from: a, to: c, reactance: 1, mw: 220}
  - {name: ab, from: a, to: b, reactance: 1, mw: 200}
  - {name: bc, from: b, to: c, reactance: 2, mw: 320}
markets:
  ida: {kind: intraday_auction, opens: "D-1 14:00", closes: "D-1 15:00"}
units:
  coal: {zone: a, capacity_mw: 400, price: 20, ramp_mw: 40, flexibility: {up_mw: 50, down_mw: 50}}
  gas: {zone: b, capacity_mw: 300, price: 50, flexibility: {up_mw: 50, down_mw: 50}}
  oil: {zone: c, capacity_mw: 300, price: 90, flexibility: {up_mw: 50, down_mw: 50}}
  load: {zone: c, type: demand, controllable: false, forecast: [100, 180, 300, 320, 210, 150], error: 0.03}
