version: 1
name: balancing-paper
description: >-
  The three cases of Thân Thành Đạt and Lê Hồng Lâm, "Analysis of the one price and two price
  mechanism in balancing market" (2023), as cycles 1 to 3. Bids are its Table 2, offers its Table 4
  and deviations its Table 1, with the readings that docs/studies.md lists.
currency: USD
timezone: Asia/Ho_Chi_Minh
start: 2026-01-05
cycle_minutes: 60
cycles: 3
speed: 7200

zones: [a1, a2]
links: # The paper has no congestion.
  - {from: a1, to: a2, mw: 1000}
  - {from: a2, to: a1, mw: 1000}

prices: {tick: 0.01, floor: 0, cap: 1000}
day_ahead: {tie_rule: listed}
imbalance: {pricing: one_price} # Try --set imbalance.pricing=two_price

offers: offers.csv

# The paper gives no capacities. These leave room for each upward offer beyond the day-ahead one.
units:
  P1: {zone: a1, bands: [{mw: 100, price: 36}]}
  P2: {zone: a1, capacity_mw: 100, bands: [{mw: 80, price: 37}]}
  P3: {zone: a1, capacity_mw: 70, bands: [{mw: 50, price: 35}]}
  P4: {zone: a1, type: wind, forecast: 20, actual: [20, 16, 16]}
  P5: {zone: a1, capacity_mw: 90, bands: [{mw: 65, price: 34}]}
  d1: {zone: a1, type: demand, price: 100, forecast: 260, actual: [299, 260, 299]}
  P6: {zone: a2, capacity_mw: 120, bands: [{mw: 100, price: 40}]}
  P7: {zone: a2, capacity_mw: 120, bands: [{mw: 90, price: 38}]}
  P8: {zone: a2, capacity_mw: 115, bands: [{mw: 90, price: 36}]}
  P9: {zone: a2, capacity_mw: 130, bands: [{mw: 110, price: 37}]}
  P10: {zone: a2, type: wind, forecast: 15, actual: [15, 42, 42]}
  P11: {zone: a2, type: solar, forecast: 25, actual: [25, 20, 20]}
  d2: {zone: a2, type: demand, price: 100, forecast: 240, actual: [264, 240, 252]}
