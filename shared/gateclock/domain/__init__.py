"""The vocabulary: scenario, calendar, bids, results and money."""
