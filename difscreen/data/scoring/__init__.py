"""Applying what `detection` found, to make `Responses`. Nothing here guesses or opens a file.

`data/pipeline.py` runs the steps, and is the place to start. The modules are about:

    the examinees       population, examinee_columns
    before detection    recoding, labelled_missing; key_file, key_placement, key_marking
    the items' scores   scale_scores, rubric, score_unit, reversing, own_total
    the raters          fair_scores, severity, rating_intervals, rater_summary
    missing responses   missing_policies, omission_counter, not_reached
"""
