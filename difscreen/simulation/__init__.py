"""Simulated exams, power, and the published studies, through the code that `screen` runs.

`specs` turns the command line's options into a `Design`. From that, `draw_items` draws `Items`, and
`draw_examinees` their responses, with blanks where `delivery` puts them and any DIF along a
`measurement_dif`. `exam_file` writes one such exam, and `power` screens many. `studies` has its own
designs. `runner` runs the replications.
"""
