version: 1
name: revenue-support-paper
description: >-
  The six units of Chen, Rong and Jing's study of incentive contracts, from its Table 1, with unit4
  under revenue support. The paper's load curve is unpublished; this one has its peak.
currency: CNY
timezone: Asia/Shanghai
start: 2026-01-05
cycle_minutes: 60
speed: 7200

zones: [system]
prices: {tick: 0.01, floor: 0, cap: 1500}

units:
  unit1: {zone: system, type: coal, capacity_mw: 450, price: 270}
  unit2: {zone: system, type: gas, capacity_mw: 200, price: 650}
  unit3: {zone: system, type: coal, capacity_mw: 500, price: 250}
  unit4: {zone: system, type: gas, capacity_mw: 200, price: 600} # Try --set units.unit4.price=640
  unit5: {zone: system, type: coal, capacity_mw: 600, price: 220}
  unit6: {zone: system, type: gas, capacity_mw: 200, price: 600}
  load:
    zone: system
    type: demand
    forecast:
      daily: [1300, 1250, 1200, 1200, 1250, 1350, 1500, 1650, 1800, 1900, 2000, 2025,
              1900, 1850, 1900, 1980, 2000, 1900, 1850, 1800, 1700, 1600, 1500, 1400]

contracts:
  # These gas figures give the paper's variable cost of 600 and start-up cost of 3,000.
  unit4:
    kind: revenue_support
    unit: unit4
    capacity_mw: 200
    support_level: 400
    gas_price: 100
    heat_rate: 6
    start_gas: 30
