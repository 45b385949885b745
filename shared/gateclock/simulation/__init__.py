"""What stands in for the outside: bidding strategies and the physical world."""
