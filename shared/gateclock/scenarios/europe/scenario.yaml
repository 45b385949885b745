version: 1
name: europe
description: >-
  Three zones on a European timeline, in quarter-hours: reserve, day-ahead, three intraday auctions,
  continuous trading and coupled balancing. Every unit and number is illustrative.
currency: EUR
timezone: Europe/Berlin
start: 2026-05-12
cycle_minutes: 15
speed: 1200 # The 41 hours from the first gate to the day's end take two minutes.

zones: [north, centre, south]
links:
  - {from: north, to: centre, mw: 900}
  - {from: centre, to: north, mw: 900}
  - {from: centre, to: south, mw: 1500}
  - {from: south, to: centre, mw: 1500}

fuels: # For each MWh of fuel: its price, and its tonnes of CO2.
  coal: {price: 11, co2: 0.34}
  gas: {price: 34, co2: 0.2}
  uranium: {price: 2}
co2_price: 60

day_ahead: {opens: "08:00", closes: "12:00"}
markets:
  reserve:
    kind: reserve
    opens: "D-1 07:00"
    closes: "D-1 07:45"
    block_hours: 4
    up_mw: {north: 80, centre: 150, south: 100}
    down_mw: {north: 80, centre: 120, south: 80}
    import_mw: {north: 40, centre: 80, south: 50}
    export_mw: {north: 100, centre: 60, south: 40}
  ida1: {kind: intraday_auction, opens: "D-1 14:00", closes: "D-1 15:00"}
  ida2: {kind: intraday_auction, opens: "D-1 21:00", closes: "D-1 22:00"}
  ida3: {kind: intraday_auction, opens: "D 09:00", closes: "D 10:00", delivers_from: "12:00"}
  xbid: {kind: continuous, opens: "D-1 16:00", closes_minutes: 60}
balancing: {coupled: true}

units:
  north-wind:
    zone: north
    type: wind
    capacity_mw: 2000
    forecast: {daily: [1150, 1200, 1100, 900, 750, 700, 850, 1050]}
    weather: 0.25
    error: 0.12
    flexibility: {down_mw: 200}
  north-hydro:
    zone: north
    type: hydro
    capacity_mw: 1300
    price: 3
    energy_mwh: 400000
    initial: 0.6
    inflow: 650
    must_run: 0.15
    flexibility: {up_mw: 200, down_mw: 200}
  north-load:
    zone: north
    type: demand
    controllable: false
    forecast: {daily: [950, 930, 1150, 1300, 1280, 1260, 1320, 1100]}
    error: 0.02

  centre-wind:
    zone: centre
    type: wind
    capacity_mw: 1200
    forecast: {daily: [600, 620, 560, 450, 420, 440, 520, 580]}
    weather: 0.3
    error: 0.15
  centre-coal:
    zone: centre
    type: coal
    capacity_mw: 1400
    fuel: coal
    efficiency: 0.43
    bands: [{mw: 600, price: 2}, {mw: 800, price: 6}]
    min_mw: 350
    min_up_hours: 6
    min_down_hours: 4
    start_cost: 80000
    flexibility: {up_mw: 100, down_mw: 150}
  centre-gas:
    zone: centre
    type: gas
    capacity_mw: 1500
    fuel: gas
    efficiency: 0.52
    bands: [{mw: 700, price: 3}, {mw: 500, price: 20}, {mw: 300, price: 70}]
    min_mw: 100
    start_cost: 6000
    flexibility: {up_mw: 250, down_mw: 200, spread: 0.2}
  centre-battery:
    {zone: centre, type: storage, capacity_mw: 100, energy_mwh: 200, efficiency: 0.88, initial: 0.3,
     strategy: storage}
  centre-load:
    zone: centre
    type: demand
    controllable: false
    forecast:
      daily: [2000, 1920, 1880, 1880, 1940, 2120, 2480, 2780, 2900, 2920, 2940, 2960,
        2920, 2860, 2800, 2780, 2840, 2980, 3080, 3060, 2900, 2680, 2420, 2160]
    error: 0.02

  south-solar:
    zone: south
    type: solar
    capacity_mw: 4000
    price: -10 # It would lose its subsidy by stopping.
    forecast:
      daily: [0, 0, 0, 0, 0, 20, 240, 820, 1640, 2380, 2940, 3250,
        3340, 3200, 2860, 2290, 1560, 780, 240, 20, 0, 0, 0, 0]
    weather: 0.1
    error: 0.1
    flexibility: {down_mw: 200}
  south-nuclear:
    zone: south
    type: nuclear
    capacity_mw: 700
    fuel: uranium
    efficiency: 0.33
    price: 6
    min_mw: 450
    # A part award below its minimum would stop it for a day, so it offers that much at any price.
    must_run: 0.65
    min_down_hours: 24
    start_cost: 150000
    flexibility: {down_mw: 100}
  south-gas:
    zone: south
    type: gas
    capacity_mw: 1300
    fuel: gas
    efficiency: 0.49
    bands: [{mw: 700, price: 4}, {mw: 600, price: 40}]
    min_mw: 80
    start_cost: 5000
    flexibility: {up_mw: 250, down_mw: 150, spread: 0.2}
  south-pumped:
    {zone: south, type: storage, capacity_mw: 150, energy_mwh: 900, efficiency: 0.78, initial: 0.4,
     strategy: storage}
  south-load:
    zone: south
    type: demand
    controllable: false
    forecast: {daily: [1200, 1150, 1450, 1700, 1680, 1650, 1850, 1500]}
    error: 0.02

contracts:
  wind-cfd: {kind: cfd, unit: north-wind, counterparty: support:state, price: 70, metered: 1}
