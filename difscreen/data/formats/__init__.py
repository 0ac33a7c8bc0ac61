"""Bytes to a `Table` of named columns. Nothing here knows of exams."""
