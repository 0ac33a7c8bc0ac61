"""A `Table` to a row per examinee and a column per item. Nothing here knows of scores."""
