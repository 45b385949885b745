"""Results in, journal entries out: one file for each payment."""
