"""Scores, strata and the count tables `counts[item, stratum, group, category]`."""
