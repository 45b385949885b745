"""A series from a column of a table.

`columns` finds which columns tell the time, `times` reads them, `layout` and `overlay` pick the
rows that the run needs, `statements` looks up units and zones, and `reading` gives the values.
"""
