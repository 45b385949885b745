"""Block and complex orders: which to accept, and at what prices none makes a loss."""
