"""Purification, the registry of tests, classes and flags: from `Responses` to a `Result`."""
