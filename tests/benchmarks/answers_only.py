"""A wide exam as a long file with no row for a blank: `answers_only.py SOURCE TARGET`."""

import sys

with open(sys.argv[1]) as source, open(sys.argv[2], "w") as target:
    names = next(source).rstrip().split(",")[2:]
    target.write("id,group,item,score\n")
    for line in source:
        person, group, *scores = line.rstrip("\n").split(",")
        answers = zip(names, scores, strict=True)
        target.writelines(f"{person},{group},{name},{score}\n" for name, score in answers if score)
