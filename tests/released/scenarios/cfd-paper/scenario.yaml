version: 1
name: cfd-paper
description: >-
  The five plants of Doan Duc Tung and Luong Ngoc Toan's study of contracts for difference (2018),
  from its Tables 1 and 2. Cycles 1 to 3 have 250, 800 and 1,400 MW of load; in cycle 4 EF2 and EF5
  are out; in cycle 5 all offers are 40 VND/kWh lower.
currency: VND
timezone: Asia/Ho_Chi_Minh
start: 2026-01-05
cycle_minutes: 60
cycles: 5
speed: 7200

zones: [system]
prices: {tick: 1, floor: 0, cap: 2000000} # VND per MWh: the paper's figures times 1,000.
day_ahead: {max_bands: 5, min_band_mw: 3}
capacity: {price: 20000, basis: schedule, margin: 0.03}

units:
  load: {zone: system, type: demand, forecast: [250, 800, 1400, 800, 800]}
  EF1:
    zone: system
    bands:
      - {mw: 50, price: [100000, 100000, 100000, 100000, 60000]}
      - {mw: 70, price: [210000, 210000, 210000, 210000, 170000]}
      - {mw: 100, price: [320000, 320000, 320000, 320000, 280000]}
      - {mw: 150, price: [402000, 402000, 402000, 402000, 362000]}
      - {mw: 200, price: [500000, 500000, 500000, 500000, 460000]}
  EF2:
    zone: system
    forecast: [740, 740, 740, 0, 740] # The MW that are available.
    bands:
      - {mw: 80, price: [110000, 110000, 110000, 110000, 70000]}
      - {mw: 120, price: [310000, 310000, 310000, 310000, 270000]}
      - {mw: 160, price: [400000, 400000, 400000, 400000, 360000]}
      - {mw: 180, price: [508000, 508000, 508000, 508000, 468000]}
      - {mw: 200, price: [550000, 550000, 550000, 550000, 510000]}
  EF3:
    zone: system
    bands:
      - {mw: 100, price: [150000, 150000, 150000, 150000, 110000]}
      - {mw: 120, price: [300000, 300000, 300000, 300000, 260000]}
      - {mw: 200, price: [405000, 405000, 405000, 405000, 365000]}
      - {mw: 220, price: [506000, 506000, 506000, 506000, 466000]}
      - {mw: 250, price: [620000, 620000, 620000, 620000, 580000]}
  EF4:
    zone: system
    bands:
      - {mw: 20, price: [305000, 305000, 305000, 305000, 265000]}
      - {mw: 40, price: [450000, 450000, 450000, 450000, 410000]}
      - {mw: 60, price: [510000, 510000, 510000, 510000, 470000]}
      - {mw: 80, price: [610000, 610000, 610000, 610000, 570000]}
      - {mw: 100, price: [710000, 710000, 710000, 710000, 670000]}
  EF5:
    zone: system
    forecast: [365, 365, 365, 0, 365] # The MW that are available.
    bands:
      - {mw: 50, price: [200000, 200000, 200000, 200000, 160000]}
      - {mw: 60, price: [500000, 500000, 500000, 500000, 460000]}
      - {mw: 75, price: [600000, 600000, 600000, 600000, 560000]}
      - {mw: 80, price: [700000, 700000, 700000, 700000, 660000]}
      - {mw: 100, price: [720000, 720000, 720000, 720000, 680000]}

contracts:
  EF1: {kind: cfd, unit: EF1, counterparty: load, mw: 200, price: 300000}
  EF2: {kind: cfd, unit: EF2, counterparty: load, mw: 250, price: 400000}
  EF3: {kind: cfd, unit: EF3, counterparty: load, mw: 200, price: 200000}
  EF4: {kind: cfd, unit: EF4, counterparty: load, mw: 10, price: 450000}
  EF5: {kind: cfd, unit: EF5, counterparty: load, mw: 40, price: 180000}
