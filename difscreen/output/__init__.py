"""A `PlainResult` as CSV, JSON, terminal text and HTML, and the safe writing of files."""
