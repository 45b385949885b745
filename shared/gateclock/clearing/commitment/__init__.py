"""Central commitment: more constraints on the welfare model, and the search for who runs."""
