"""A user's own classes: strategies and contracts."""
