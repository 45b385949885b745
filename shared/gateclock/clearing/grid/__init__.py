"""The grid's side of `clearing.welfare`: power flow, flow-based domains, and exact results."""
