version: 1
name: commitment
description: >-
  The operator decides which of three plants run, for one day of four blocks of six hours. It is
  small enough to follow by hand. Every number is illustrative.
zones: [town]
day_ahead: {commitment: central}

units:
  city:
    zone: town
    type: demand
    forecast: {daily: [150, 260, 380, 170]}
  coal:
    zone: town
    type: coal
    capacity_mw: 200
    price: 20
    min_mw: 100
    initial_mw: 150
    flexibility: {up_mw: 100, down_mw: 100}
  gas:
    zone: town
    type: gas
    capacity_mw: 150
    price: 50
    min_mw: 80
    start_cost: 6000
    min_up_hours: 4
    initial_mw: 0
    flexibility: {up_mw: 70, down_mw: 70}
  oil:
    zone: town
    type: oil
    capacity_mw: 100
    price: 90
    min_mw: 20
    start_cost: 600
    initial_mw: 0
    flexibility: {up_mw: 80, down_mw: 80}
