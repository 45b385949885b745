"""Sweeps: a scenario played with every combination of some settings, and several seeds."""
