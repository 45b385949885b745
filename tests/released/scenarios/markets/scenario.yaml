# Every market that links allow, block and complex orders, and every kind of contract.
name: markets
days: 2
zones: [north, south]
links: [{from: north, to: south, mw: 60}, {from: south, to: north, mw: 40}]
markets:
  reserve:
    {kind: reserve, opens: "D-1 07:00", closes: "D-1 07:45", block_hours: 12, up_mw: {north: 10, south: 15},
     down_mw: {south: 10}, import_mw: {south: 5}, export_mw: {north: 5}}
  ida: {kind: intraday_auction, opens: "D 09:00", closes: "D 10:00", delivers_from: "12:00"}
  xbid: {kind: continuous, opens: "D-1 22:00", closes_minutes: 60, window_minutes: 120}
balancing: {coupled: true, pricing: pay_as_bid}
imbalance: {pricing: two_price, margin: 0.05}
capacity: {price: 2.5, basis: schedule, margin: 0.1}
metering:
  late_share: 0.05
  late: [{unit: wind, day: 2026-01-05, period: 24, delay_cycles: 3, first_mw: 1}]
units:
  wind: {zone: north, type: wind, capacity_mw: 120, forecast: 70, weather: 0.3, error: 0.2, flexibility: {down_mw: 20}}
  hydro:
    {zone: north, type: hydro, capacity_mw: 60, bands: [{mw: 30, price: 12.5}, {mw: 30, price: 61}],
     flexibility: {up_mw: 20, down_mw: 20}}
  gas: {zone: south, type: gas, capacity_mw: 150, price: 70.01, outage_rate: 0.7, flexibility: {up_mw: 40, down_mw: 30}}
  coal: {zone: south, type: coal, capacity_mw: 30, price: 45, strategy: start_up, options: {start_cost: 900, min_mw: 10}}
  block: {zone: south, capacity_mw: 5, bids: [{blocks: [{id: noon, price: 50, volumes: [[12, 5], [13, 5]]}]}]}
  battery: {zone: south, type: storage, capacity_mw: 10, energy_mwh: 30, initial: 0.5, strategy: storage}
  city: {zone: south, type: demand, controllable: false, forecast: {daily: [90, 140, 230, 150]}, error: 0.04}
  town: {zone: north, type: demand, participant: city, forecast: 25, error: 0.02}
contracts:
  hedge: {kind: cfd, unit: gas, counterparty: city, price: 80, metered: 0.5}
  floor: {kind: premium, unit: wind, reference: 10, floor: 60, cap: 90, window: day}
  tariff: {kind: tariff, unit: hydro, price: 55}
  support: {kind: revenue_support, unit: coal, capacity_mw: 30, support_level: 900, gas_price: 5, heat_rate: 9}
