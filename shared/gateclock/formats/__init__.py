"""Tables, importers, exports and the run folder."""
