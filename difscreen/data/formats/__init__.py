"""Bytes to a `Table` of named columns, by a library for each format. Nothing here knows of exams.

Start at `opening`, which recognises a file's format and calls its reader. The readers share
`header`, which finds the names, and `arrow`, which makes the columns.
"""
