version: 1
name: vietnam
description: >-
  A three-zone market shaped like Vietnam's: coal and hydro in the north, sun and wind in the centre
  and south, a solar glut at midday and an evening peak that congests the link to the north. Every
  unit, owner and number is illustrative; none is a real plant's or company's.
currency: VND
timezone: Asia/Ho_Chi_Minh
start: 2026-03-02
days: 1
cycle_minutes: 30
seed: 1
speed: 2400 # The 40 hours from the first gate to the day's end take a minute.

zones: [north, central, south]
links:
  - {from: central, to: north, mw: 1800}
  - {from: north, to: central, mw: 1800}
  - {from: central, to: south, mw: 5000}
  - {from: south, to: central, mw: 3000}

prices: {tick: 100, floor: 0, cap: 5000000, fallback_price: 1400000}
# The bid rules of Circular 29/2026/TT-BCT.
day_ahead: {opens: "08:00", closes: "11:30", max_bands: 10, min_band_mw: 3, cumulative: true}
balancing: {opens_minutes: 120, closes_minutes: 15}
imbalance: {pricing: one_price}
metering: {late_share: 0.002}
simulators: {processes: 2, revise_share: 0.25, late_share: 0.02}

fuels: # For each MWh of fuel.
  coal: {price: 430000, co2: 0.34}
  gas: {price: 840000, co2: 0.2}

# `&name` marks a value and `*name` uses it again; `<<` takes over the keys of a marked unit.
units:
  # Retailers buy their forecast at the cap, and their customers consume what they need.
  # `scale` is the evening peak in MW, by month.
  north-load: &northern-load
    zone: north
    type: demand
    participant: north-power
    controllable: false
    forecast:
      daily: [0.715, 0.692, 0.677, 0.665, 0.655, 0.648, 0.642, 0.64, 0.64, 0.647, 0.663, 0.685,
        0.715, 0.742, 0.767, 0.79, 0.81, 0.828, 0.842, 0.852, 0.858, 0.848, 0.823, 0.8,
        0.78, 0.782, 0.807, 0.828, 0.842, 0.855, 0.865, 0.877, 0.893, 0.915, 0.945, 0.97,
        0.99, 0.998, 0.992, 0.982, 0.968, 0.948, 0.922, 0.892, 0.858, 0.82, 0.78, 0.745]
    scale: {monthly: [12540, 12280, 13200, 13330, 13860, 14260, 14260, 14120, 13730, 13200, 12800, 12800]}
    weekend: 0.92
    weather: 0.015
    error: 0.015
  north-city-load:
    <<: *northern-load
    zone: north
    participant: north-city-power
    scale: {monthly: [5700, 5580, 6000, 6060, 6300, 6480, 6480, 6420, 6240, 6000, 5820, 5820]}
  south-load: &southern-load
    zone: south
    type: demand
    participant: south-power
    controllable: false
    forecast:
      daily: [0.752, 0.732, 0.718, 0.705, 0.695, 0.688, 0.682, 0.68, 0.68, 0.685, 0.695, 0.71,
        0.73, 0.755, 0.785, 0.82, 0.86, 0.89, 0.91, 0.923, 0.927, 0.912, 0.878, 0.853,
        0.837, 0.85, 0.89, 0.922, 0.948, 0.962, 0.968, 0.968, 0.962, 0.96, 0.96, 0.97, 0.99,
        0.998, 0.992, 0.985, 0.975, 0.96, 0.94, 0.912, 0.878, 0.843, 0.807, 0.778]
    scale: {monthly: [10450, 10450, 11000, 11440, 11550, 11330, 11220, 11220, 11110, 11000, 10890, 10780]}
    weekend: 0.92
    weather: 0.015
    error: 0.015
  south-city-load:
    <<: *southern-load
    zone: south
    participant: south-city-power
    scale: {monthly: [4560, 4560, 4800, 4990, 5040, 4940, 4900, 4900, 4850, 4800, 4750, 4700]}
  central-load:
    <<: *southern-load
    zone: central
    participant: central-power
    scale: {monthly: [3520, 3520, 3700, 3850, 3880, 3810, 3770, 3770, 3740, 3700, 3660, 3630]}
  # Large consumers stop buying when power costs more than it earns them.
  north-steel:
    {zone: north, type: demand, participant: steelworks, capacity_mw: 450, forecast: 400, price: 2900000, error: 0.03}
  south-cement:
    {zone: south, type: demand, participant: cement-works, capacity_mw: 340, forecast: 300, price: 2700000, error: 0.03}
  # Coal does not go below its stable minimum. It offers that at the floor, and pays for its fuel.
  north-coal-1:
    {zone: north, type: coal, participant: genco-1, capacity_mw: 2200, outage_rate: 0.01,
     flexibility: {up_mw: 264, down_mw: 264, spread: 0.10},
     fuel: coal, efficiency: 0.391, must_run: 0.4,
     bands: [{mw: 1650, price: 80000}, {mw: 550, price: 190000}]}
  north-coal-2:
    {zone: north, type: coal, participant: genco-2, capacity_mw: 2000, outage_rate: 0.01,
     flexibility: {up_mw: 240, down_mw: 240, spread: 0.11},
     fuel: coal, efficiency: 0.371, must_run: 0.4,
     bands: [{mw: 1500, price: 80000}, {mw: 500, price: 190000}]}
  north-coal-3:
    {zone: north, type: coal, participant: genco-3, capacity_mw: 1800, outage_rate: 0.01,
     flexibility: {up_mw: 216, down_mw: 216, spread: 0.12},
     fuel: coal, efficiency: 0.355, must_run: 0.4,
     bands: [{mw: 1350, price: 80000}, {mw: 450, price: 190000}]}
  north-coal-4:
    {zone: north, type: coal, participant: genco-1, capacity_mw: 1600, outage_rate: 0.01,
     flexibility: {up_mw: 192, down_mw: 192, spread: 0.05},
     fuel: coal, efficiency: 0.341, must_run: 0.4,
     bands: [{mw: 1200, price: 80000}, {mw: 400, price: 190000}]}
  north-coal-5:
    {zone: north, type: coal, participant: genco-2, capacity_mw: 1400, outage_rate: 0.01,
     flexibility: {up_mw: 168, down_mw: 168, spread: 0.06},
     fuel: coal, efficiency: 0.326, must_run: 0.4,
     bands: [{mw: 1050, price: 80000}, {mw: 350, price: 190000}]}
  north-coal-6:
    {zone: north, type: coal, participant: genco-3, capacity_mw: 1200, outage_rate: 0.01,
     flexibility: {up_mw: 144, down_mw: 144, spread: 0.07},
     fuel: coal, efficiency: 0.309, must_run: 0.4,
     bands: [{mw: 900, price: 80000}, {mw: 300, price: 190000}]}
  north-coal-7:
    {zone: north, type: coal, participant: genco-1, capacity_mw: 1200, outage_rate: 0.01,
     flexibility: {up_mw: 144, down_mw: 144, spread: 0.08},
     fuel: coal, efficiency: 0.295, must_run: 0.4,
     bands: [{mw: 900, price: 80000}, {mw: 300, price: 190000}]}
  central-coal-1:
    {zone: central, type: coal, participant: genco-2, capacity_mw: 1200, outage_rate: 0.01,
     flexibility: {up_mw: 144, down_mw: 144, spread: 0.08},
     fuel: coal, efficiency: 0.331, must_run: 0.4,
     bands: [{mw: 900, price: 80000}, {mw: 300, price: 190000}]}
  south-coal-1:
    {zone: south, type: coal, participant: genco-3, capacity_mw: 2400, outage_rate: 0.01,
     flexibility: {up_mw: 288, down_mw: 288, spread: 0.10},
     fuel: coal, efficiency: 0.35, must_run: 0.4,
     bands: [{mw: 1800, price: 80000}, {mw: 600, price: 190000}]}
  south-coal-2:
    {zone: south, type: coal, participant: genco-1, capacity_mw: 1800, outage_rate: 0.01,
     flexibility: {up_mw: 216, down_mw: 216, spread: 0.11},
     fuel: coal, efficiency: 0.333, must_run: 0.4,
     bands: [{mw: 1350, price: 80000}, {mw: 450, price: 190000}]}
  south-coal-3:
    {zone: south, type: coal, participant: genco-2, capacity_mw: 1200, outage_rate: 0.01,
     flexibility: {up_mw: 144, down_mw: 144, spread: 0.12},
     fuel: coal, efficiency: 0.316, must_run: 0.4,
     bands: [{mw: 900, price: 80000}, {mw: 300, price: 190000}]}
  south-coal-4:
    {zone: south, type: coal, participant: genco-3, capacity_mw: 1200, outage_rate: 0.01,
     flexibility: {up_mw: 144, down_mw: 144, spread: 0.05},
     fuel: coal, efficiency: 0.301, must_run: 0.4,
     bands: [{mw: 900, price: 80000}, {mw: 300, price: 190000}]}
  # Each reservoir holds 50 days of full power, and fills in its region's wet season. It must
  # release a fifth of its power, and offers the rest at what its water is worth. In the north's
  # dry season, low water takes some of the power.
  north-hydro-1:
    {zone: north, type: hydro, participant: north-hydro, capacity_mw: 2400,
     flexibility: {up_mw: 720, down_mw: 720, spread: 0.09},
     price: 50000, must_run: 0.2, energy_mwh: 2880000, initial: 0.6,
     inflow: {monthly: [1150, 1120, 1100, 1150, 1280, 1540, 1820, 1920, 1680, 1430, 1260, 1170]},
     availability: &low-water {monthly: [0.8, 0.8, 0.8, 0.85, 0.9, 1, 1, 1, 1, 1, 0.9, 0.8]}}
  north-hydro-2:
    {zone: north, type: hydro, participant: north-hydro, capacity_mw: 1900,
     flexibility: {up_mw: 570, down_mw: 570, spread: 0.10},
     price: 50000, must_run: 0.2, energy_mwh: 2280000, initial: 0.6,
     inflow: {monthly: [910, 890, 870, 910, 1010, 1220, 1440, 1520, 1320, 1130, 990, 930]},
     availability: *low-water}
  north-hydro-3:
    {zone: north, type: hydro, participant: north-hydro, capacity_mw: 1200,
     flexibility: {up_mw: 360, down_mw: 360, spread: 0.11},
     price: 50000, must_run: 0.2, energy_mwh: 1440000, initial: 0.6,
     inflow: {monthly: [580, 550, 550, 580, 630, 760, 900, 950, 840, 710, 620, 580]},
     availability: *low-water}
  north-hydro-4:
    {zone: north, type: hydro, participant: north-hydro, capacity_mw: 1000,
     flexibility: {up_mw: 300, down_mw: 300, spread: 0.12},
     price: 50000, must_run: 0.2, energy_mwh: 1200000, initial: 0.6,
     inflow: {monthly: [480, 460, 460, 480, 530, 640, 760, 800, 700, 590, 530, 480]},
     availability: *low-water}
  north-hydro-5:
    {zone: north, type: hydro, participant: north-hydro, capacity_mw: 700,
     flexibility: {up_mw: 210, down_mw: 210, spread: 0.05},
     price: 50000, must_run: 0.2, energy_mwh: 840000, initial: 0.6,
     inflow: {monthly: [330, 320, 320, 330, 370, 450, 530, 560, 480, 410, 370, 340]},
     availability: *low-water}
  central-hydro-1:
    {zone: central, type: hydro, participant: central-hydro, capacity_mw: 1500,
     flexibility: {up_mw: 450, down_mw: 450, spread: 0.07},
     price: 50000, must_run: 0.2, energy_mwh: 1800000, initial: 0.6,
     inflow: {monthly: [1010, 920, 870, 860, 900, 940, 990, 1070, 1200, 1370, 1410, 1200]}}
  central-hydro-2:
    {zone: central, type: hydro, participant: central-hydro, capacity_mw: 1200,
     flexibility: {up_mw: 360, down_mw: 360, spread: 0.08},
     price: 50000, must_run: 0.2, energy_mwh: 1440000, initial: 0.6,
     inflow: {monthly: [800, 720, 690, 690, 710, 760, 780, 850, 950, 1090, 1130, 950]}}
  central-hydro-3:
    {zone: central, type: hydro, participant: central-hydro, capacity_mw: 1000,
     flexibility: {up_mw: 300, down_mw: 300, spread: 0.09},
     price: 50000, must_run: 0.2, energy_mwh: 1200000, initial: 0.6,
     inflow: {monthly: [670, 610, 580, 580, 600, 630, 660, 710, 800, 920, 940, 800]}}
  central-hydro-4:
    {zone: central, type: hydro, participant: central-hydro, capacity_mw: 900,
     flexibility: {up_mw: 270, down_mw: 270, spread: 0.10},
     price: 50000, must_run: 0.2, energy_mwh: 1080000, initial: 0.6,
     inflow: {monthly: [610, 550, 520, 520, 540, 560, 590, 640, 720, 830, 850, 720]}}
  central-hydro-5:
    {zone: central, type: hydro, participant: central-hydro, capacity_mw: 700,
     flexibility: {up_mw: 210, down_mw: 210, spread: 0.11},
     price: 50000, must_run: 0.2, energy_mwh: 840000, initial: 0.6,
     inflow: {monthly: [470, 430, 400, 400, 410, 440, 460, 490, 560, 630, 660, 560]}}
  south-hydro-1:
    {zone: south, type: hydro, participant: south-hydro, capacity_mw: 900,
     flexibility: {up_mw: 270, down_mw: 270, spread: 0.09},
     price: 50000, must_run: 0.2, energy_mwh: 1080000, initial: 0.6,
     inflow: {monthly: [470, 450, 440, 450, 500, 570, 640, 720, 740, 700, 580, 500]}}
  south-hydro-2:
    {zone: south, type: hydro, participant: south-hydro, capacity_mw: 700,
     flexibility: {up_mw: 210, down_mw: 210, spread: 0.10},
     price: 50000, must_run: 0.2, energy_mwh: 840000, initial: 0.6,
     inflow: {monthly: [360, 340, 340, 350, 390, 440, 500, 550, 570, 540, 450, 390]}}
  # Gas and oil cover the peak.
  south-gas-1:
    {zone: south, type: gas, participant: genco-3, capacity_mw: 1500, outage_rate: 0.015,
     flexibility: {up_mw: 375, down_mw: 375, spread: 0.06},
     fuel: gas, efficiency: 0.56,
     bands: [{mw: 900, price: 60000}, {mw: 600, price: 180000}]}
  south-gas-2:
    {zone: south, type: gas, participant: gas-power, capacity_mw: 1500, outage_rate: 0.015,
     flexibility: {up_mw: 375, down_mw: 375, spread: 0.07},
     fuel: gas, efficiency: 0.532,
     bands: [{mw: 900, price: 60000}, {mw: 600, price: 180000}]}
  south-gas-3:
    {zone: south, type: gas, participant: genco-3, capacity_mw: 1100, outage_rate: 0.015,
     flexibility: {up_mw: 275, down_mw: 275, spread: 0.08},
     fuel: gas, efficiency: 0.506,
     bands: [{mw: 660, price: 60000}, {mw: 440, price: 180000}]}
  south-gas-4:
    {zone: south, type: gas, participant: gas-power, capacity_mw: 1100, outage_rate: 0.015,
     flexibility: {up_mw: 275, down_mw: 275, spread: 0.09},
     fuel: gas, efficiency: 0.48,
     bands: [{mw: 660, price: 60000}, {mw: 440, price: 180000}]}
  south-gas-5:
    {zone: south, type: gas, participant: genco-3, capacity_mw: 800, outage_rate: 0.015,
     flexibility: {up_mw: 200, down_mw: 200, spread: 0.10},
     fuel: gas, efficiency: 0.444,
     bands: [{mw: 480, price: 60000}, {mw: 320, price: 180000}]}
  south-gas-6:
    {zone: south, type: gas, participant: gas-power, capacity_mw: 1500, outage_rate: 0.015,
     flexibility: {up_mw: 375, down_mw: 375, spread: 0.11},
     fuel: gas, efficiency: 0.422,
     bands: [{mw: 900, price: 60000}, {mw: 600, price: 180000}]}
  north-gas-1:
    {zone: north, type: gas, participant: gas-power, capacity_mw: 1200, outage_rate: 0.015,
     flexibility: {up_mw: 600, down_mw: 600, spread: 0.06},
     fuel: gas, efficiency: 0.367,
     bands: [{mw: 720, price: 60000}, {mw: 480, price: 260000}]}
  north-oil:
    {zone: north, type: oil, participant: genco-2, capacity_mw: 900,
     flexibility: {up_mw: 900, down_mw: 900, spread: 0.09},
     bands: [{mw: 900, price: 3900000}]}
  central-oil:
    {zone: central, type: oil, participant: genco-2, capacity_mw: 300,
     flexibility: {up_mw: 300, down_mw: 300, spread: 0.07},
     bands: [{mw: 300, price: 3900000}]}
  south-oil:
    {zone: south, type: oil, participant: genco-2, capacity_mw: 700,
     flexibility: {up_mw: 700, down_mw: 700, spread: 0.09},
     bands: [{mw: 700, price: 3900000}]}
  # Sun and wind offer their forecast at 0. `scale` turns the profile into MW.
  central-solar-1: &solar
    zone: central
    type: solar
    participant: sun-b
    capacity_mw: 2600
    scale: 2600
    forecast:
      daily: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.025, 0.103, 0.197, 0.298, 0.401, 0.5, 0.594,
        0.677, 0.747, 0.801, 0.839, 0.858, 0.858, 0.839, 0.801, 0.747, 0.677, 0.594, 0.5,
        0.401, 0.298, 0.197, 0.103, 0.025, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
    weather: 0.08
    error: 0.05
    flexibility: {down_mw: 300}
  central-solar-2: {<<: *solar, zone: central, participant: sun-a, capacity_mw: 2200, scale: 2200}
  central-solar-3: {<<: *solar, zone: central, participant: sun-b, capacity_mw: 1600, scale: 1600}
  south-solar-1: {<<: *solar, zone: south, participant: sun-b, capacity_mw: 3400, scale: 3400}
  south-solar-2: {<<: *solar, zone: south, participant: sun-a, capacity_mw: 3000, scale: 3000}
  south-solar-3: {<<: *solar, zone: south, participant: sun-b, capacity_mw: 2400, scale: 2400}
  south-solar-4: {<<: *solar, zone: south, participant: sun-a, capacity_mw: 2000, scale: 2000}
  south-solar-5: {<<: *solar, zone: south, participant: sun-b, capacity_mw: 900, scale: 900}
  central-solar-4: {<<: *solar, zone: central, participant: sun-a, capacity_mw: 600, scale: 600}
  north-solar-1: {<<: *solar, zone: north, participant: sun-b, capacity_mw: 700, scale: 700}
  central-wind-1: &wind
    zone: central
    type: wind
    participant: wind-b
    capacity_mw: 1300
    scale: 1300
    forecast:
      daily: [0.31, 0.3, 0.28, 0.27, 0.27, 0.27, 0.28, 0.3, 0.32, 0.34, 0.36, 0.38, 0.4, 0.42,
        0.44, 0.45, 0.45, 0.45, 0.44, 0.42, 0.4, 0.38, 0.36, 0.34]
    weather: 0.3
    error: 0.14
  central-wind-2: {<<: *wind, zone: central, participant: wind-a, capacity_mw: 1000, scale: 1000}
  central-wind-3: {<<: *wind, zone: central, participant: wind-b, capacity_mw: 800, scale: 800}
  south-wind-1: {<<: *wind, zone: south, participant: wind-b, capacity_mw: 1200, scale: 1200}
  south-wind-2: {<<: *wind, zone: south, participant: wind-a, capacity_mw: 900, scale: 900}
  south-wind-3: {<<: *wind, zone: south, participant: wind-b, capacity_mw: 600, scale: 600}
  south-wind-4: {<<: *wind, zone: south, participant: wind-a, capacity_mw: 400, scale: 400}
  north-wind-1: {<<: *wind, zone: north, participant: wind-b, capacity_mw: 300, scale: 300}

# The capacity price is highest in the hours that need capacity most.
capacity:
  basis: metered
  price:
    daily: [0, 0, 0, 0, 0, 0, 40000, 60000, 80000, 80000, 40000, 0,
            0, 40000, 80000, 120000, 160000, 240000, 300000, 300000, 240000, 160000, 60000, 0]

contracts:
  # Coal and hydro sell most of a year's output at an agreed price.
  north-coal-1-cfd:
    kind: cfd
    unit: north-coal-1
    counterparty: north-power
    price: {monthly: [1620000, 1620000, 1630000, 1640000, 1660000, 1680000,
                      1680000, 1670000, 1650000, 1640000, 1630000, 1620000]}
    annual: {expected_mwh: 16500000, agreed_mwh: 14300000, alpha: 0.8}
  north-hydro-1-cfd:
    kind: cfd
    unit: north-hydro-1
    counterparty: north-city-power
    price: 1350000
    annual:
      expected_mwh: 10500000
      agreed_mwh: 10000000
      alpha: 0.8
      months: [6, 5, 6, 7, 9, 11, 12, 12, 10, 8, 7, 7]
      profile: {daily: [2, 2, 3, 2, 4, 4, 5, 3]}
  north-coal-2-cfd: {kind: cfd, unit: north-coal-2, counterparty: north-power, price: 1650000, mw: 1400}
  south-coal-1-cfd: {kind: cfd, unit: south-coal-1, counterparty: south-power, price: 1700000, mw: 1600}
  south-gas-1-vesting:
    {kind: vesting, unit: south-gas-1, counterparty: south-city-power, price: 1800000, mw: 600}
  south-wind-1-cfd:
    {kind: cfd, unit: south-wind-1, counterparty: cement-works, price: 1750000, metered: 0.5}
  # Early sun and wind keep their tariff; later plants get a premium.
  central-solar-1-tariff: {kind: tariff, unit: central-solar-1, price: 2100000}
  south-solar-1-tariff: {kind: tariff, unit: south-solar-1, price: 1650000}
  central-wind-1-tariff: {kind: tariff, unit: central-wind-1, price: 1930000}
  north-solar-1-premium: {kind: premium, unit: north-solar-1, reference: 229550}
  central-solar-2-premium: &solar-premium
    {kind: premium, unit: central-solar-2, reference: 229550, floor: 1184900, cap: 1644000, window: month}
  south-solar-2-premium: {<<: *solar-premium, unit: south-solar-2, window: day}
  central-wind-2-premium:
    {kind: premium, unit: central-wind-2, reference: 170440, floor: 1587120, cap: 1928000, window: week}
  # The northern peaker is paid for standing ready. Gas is in million Btu.
  north-gas-1-support:
    kind: revenue_support
    unit: north-gas-1
    capacity_mw: 1200
    support_level: 5000000
    gas_price: 320000
    heat_rate: 7
    om_cost: 110000
    start_gas: 3000
