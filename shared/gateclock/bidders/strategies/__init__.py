"""How a unit bids when it does not simply offer its costs."""
