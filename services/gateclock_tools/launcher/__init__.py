"""Starts the processes of a run, keeps them alive, and shows how the run goes."""
