"""The HTML report for a review committee. It needs the `report` extra."""
