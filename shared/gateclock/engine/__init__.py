"""A run as steps in time order, the one function that performs them, and `Simulation`."""
