"""The sentences that qualify a screening.

`warnings` are reasons to doubt the result, `notices` say what was left out, and `advice` gives the
limits of a sound analysis. The other modules hold one subject each, which those three draw on.
"""
