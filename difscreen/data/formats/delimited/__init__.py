"""Delimited text: bytes to blocks of lines, blocks to chunks of codes, chunks to a `Table`."""
