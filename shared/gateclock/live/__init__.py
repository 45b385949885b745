"""A live run as the outside sees it: its address, messages, events and tables so far."""
