"""What stands in for the physical world: the weather, the plants and their meters."""
