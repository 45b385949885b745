# What the keys of version 2 carry from day to day: reserve, an order book and a store's charge.
name: stopped
days: 3
speed: max
zones: [z]
metering: {late_share: 0.1}
markets:
  reserve: {kind: reserve, opens: "D-1 07:00", closes: "D-1 07:45", block_hours: 12, up_mw: {z: 10}}
  xbid: {kind: continuous, opens: "D-1 22:00", closes_minutes: 60, window_minutes: 120}
units:
  plant: {zone: z, capacity_mw: 200, price: 40, flexibility: {up_mw: 50, down_mw: 50}, strategy: "mine.py:Rising"}
  spare: {zone: z, capacity_mw: 30, price: 60, flexibility: {up_mw: 30}}
  farm: {zone: z, type: wind, forecast: 10, error: 0.1}
  store: {zone: z, type: storage, capacity_mw: 5, energy_mwh: 20, initial: 0.5, flexibility: {up_mw: 5, down_mw: 5}}
  town: {zone: z, type: demand, forecast: 100, error: 0.05}
contracts:
  premium: {kind: premium, unit: farm, reference: 10, floor: 60, window: week}
