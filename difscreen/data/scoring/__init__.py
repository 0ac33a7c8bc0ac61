"""Columns to `Responses`, in the order of `pipeline`. Nothing here knows of files."""
