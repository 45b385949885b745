"""One file for each kind of market: its gates, default bidder, clearing and postings."""
