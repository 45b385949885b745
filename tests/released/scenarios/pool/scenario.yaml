# A pool in which a revised reading changes the SMP of the day before.
name: pool
cycles: 28
zones: [north, south]
links: [{from: north, to: south, mw: 50}]
day_ahead: {pricing: ex_post, smp_cap: 85}
capacity: {price: 3}
metering:
  late_share: 0.1
  late: [{unit: city, day: 2026-01-05, period: 23, delay_cycles: 3, first_mw: 10}]
units:
  coal: {zone: north, capacity_mw: 150, bands: [{mw: 90, price: 20}, {mw: 60, price: 35}], flexibility: {up_mw: 20, down_mw: 20}}
  sun: {zone: south, type: solar, forecast: {daily: [0, 30, 40, 0]}, error: 0.2}
  gas: {zone: south, capacity_mw: 120, price: 90, flexibility: {up_mw: 30, down_mw: 30}}
  city: {zone: south, type: demand, controllable: false, forecast: {daily: [70, 120, 160, 130]}, error: 0.05}
contracts:
  hedge: {kind: cfd, unit: coal, counterparty: city, price: 50, mw: 40}
