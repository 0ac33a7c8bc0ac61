"""From `Responses` and options to a `PlainResult`. Start with `analysis`, which calls the rest.

Each step returns what it found, and changes nothing that it was given. In order, they are:

    decide what runs, and for whom    plan, groups
    match the groups                  matched, item_weights, score_distribution
    purify                            anchor, with the loops in purification
    test                              methods, standard_errors, ets_classes, sitting_deltas
    describe                          item_description, item_details, partial_effects
    give the verdicts                 verdicts, which calls correction, flagging, withholding, sets,
                                      evidence, second_look and clearing
    say what the flags cost and show  chance_flags, impact, group_gap, marks, pass_rates,
                                      distractors, raters, curves, scores
    qualify the result                messages, overlap
    apply a committee's word          decisions, review
    stack the levels of --by          levels

`comparisons` runs the steps before the verdicts, and `result` holds what they all found.
"""
