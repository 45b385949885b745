"""The day-ahead market in which the operator decides which plants run."""
