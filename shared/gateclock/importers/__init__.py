"""Importers turn an exchange's published files into a scenario folder, one file for each."""
