"""The fast way to clear zones and links: exact, and proven optimal in integers."""
