"""How often the 95% interval of `latent_gap` covers the truth, as docs/validation.md gives it."""

import sys

import numpy as np

from helpers import screen, simulated

GAP = -0.5
DESIGNS = {
    "2PL": f"-g R:1000 -g F:700:{GAP} --items 20 --dif 3,8:delta:-2",
    "ratings": f"-g R:400 -g F:300:{GAP}:1.2 --model rating --items 10 --dif 3,8:delta:-2.5",
}


def coverage(options, exams):
    rows = (screen(simulated(options, seed), tests="lrt").impact.iloc[0] for seed in range(exams))
    return np.mean([abs(row.latent_gap - GAP) < 1.96 * row.latent_gap_se for row in rows])


if __name__ == "__main__":
    for name, options in DESIGNS.items():
        print(name, f"{coverage(options, int(sys.argv[1])):.1%}")
