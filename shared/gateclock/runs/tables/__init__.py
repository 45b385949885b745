"""The tables of a run. Each column is declared once: its type, unit, meaning and source."""
