"""One thin module for each process of a run."""
