# Flow-based coupling, in the day-ahead auction and in balancing.
name: domain
cycles: 4
zones: [a, b, c]
domain: domain.csv
balancing: {coupled: true}
units:
  coal: {zone: a, capacity_mw: 400, price: 20, flexibility: {up_mw: 50, down_mw: 50}}
  gas: {zone: b, capacity_mw: 300, price: 50, flexibility: {up_mw: 50, down_mw: 50}}
  load: {zone: c, type: demand, controllable: false, forecast: [100, 180, 300, 320], error: 0.03}
