"""All that fits an item response model. It knows nothing of files, options or flags.

`item_model` is the interface of `graded`, `partial_credit` and `guessing`. `likelihood` and
`estimation` fit any of them to any number of groups; the other modules follow from a fit. Equating
needs difficulties that assume no ability distribution, and has `pairwise` and `score_curves`.
"""
