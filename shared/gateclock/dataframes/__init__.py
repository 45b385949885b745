"""Tables of bids and links, as files and as DataFrames, and `gateclock.clear` on them."""
