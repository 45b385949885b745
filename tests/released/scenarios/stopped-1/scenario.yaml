# All that a run carries from day to day: a strategy's memory, late readings and an open window.
name: stopped
days: 5
speed: max
zones: [z]
metering: {late_share: 0.1}
units:
  plant: {zone: z, capacity_mw: 200, price: 40, flexibility: {up_mw: 50, down_mw: 50}, strategy: "mine.py:Rising"}
  farm: {zone: z, type: wind, forecast: 10, error: 0.1}
  town: {zone: z, type: demand, forecast: 100, error: 0.05}
contracts:
  premium: {kind: premium, unit: farm, reference: 10, floor: 60, window: week}
