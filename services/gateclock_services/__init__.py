"""One thin module for each process, then the launcher and the command line."""
