"""Applying what `detection` found, to make `Responses`. Nothing here guesses or opens a file.

`data/pipeline.py` runs the steps, and is the place to start. The modules are about:

    the examinees       examinee_columns; everyone, for --scores
    before detection    recoding, labelled_missing; key_file, key_placement, key_marking
    the items' scores   scale_scores, score_matrix, score_unit, reversing
    missing responses   missing_policies, omission_counter, not_reached
"""
