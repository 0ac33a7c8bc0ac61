"""Columns to `Responses`: recodes, keys, scales and checks. Nothing here knows of files."""
