"""Delimited text: bytes to blocks of lines, blocks to chunks of codes, chunks to a `Table`.

reader     runs the steps below; start there
blocks     unpacks and decodes the file, and cuts it into blocks of whole lines
dialect    finds the delimiter and the header in the first lines
chunk      says which columns to keep (`ColumnPlan`), and what a parsed block is (`Chunk`)
careful    parses a block with the `csv` module, and so defines what a file means
fast       parses a block with numpy, to the same result
lines      finds the lines and separators of a block, for `fast`
assembly   joins the chunks into columns
"""
