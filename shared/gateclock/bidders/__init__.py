"""What stands in for the participants: default bidders and strategies."""
