"""CPU time beside an earlier commit: `python tests/benchmarks/beside_release.py COMMIT [CASE ...]`.

Both versions screen the same file in turn, with the libraries that are installed now. It needs git
and Linux. The files are kept if BENCHMARK_FOLDER names a folder for them.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from benchmark import DIFSCREEN, HERE, long_bank, simulated

ROOT = HERE.parents[1]
AWKWARD = ROOT.parent / "shared" / "awkward" / "0.4"  # its cases are left out where it is absent


def survey(countries=20, pupils=3_000, blocks=7, per_block=12):
    """Countries whose means have an SD of 0.5. Each booklet holds three of the blocks of items."""
    rng, size = np.random.default_rng(0), countries * pupils
    country, booklet = np.arange(size) // pupils, rng.integers(blocks, size=size)
    ability = rng.normal(0, 0.5, countries)[country] + rng.normal(size=size)
    block = np.arange(blocks * per_block) // per_block
    slope, difficulty = rng.lognormal(0.3, 0.25, len(block)), rng.normal(size=len(block))
    # As in real surveys, every item is a little harder or easier in each country.
    own_difficulty = difficulty + rng.normal(0, 0.2, (countries, len(block)))
    right = 1 / (1 + np.exp(-slope * (ability[:, None] - own_difficulty[country])))
    given = np.isin((block - booklet[:, None]) % blocks, (0, 1, 3))
    scores = pd.DataFrame(rng.random(right.shape) < right).astype("Int8").where(given)
    weight = rng.lognormal(0, 1, countries)[country] * rng.lognormal(0, 0.4, size)
    pupil = pd.DataFrame({"country": [f"C{code:02}" for code in country], "booklet": booklet + 1})
    pupil.assign(weight=weight.round(4)).join(scores.add_prefix("M")).to_csv(
        "pisa.csv", index=False
    )
    return ["pisa.csv", "-g", "country", "--form=booklet", "--weights=weight", "--against=rest"]


def million():
    design = "-g R:600000 -g F:400000:-0.5 --model 3pl --items 60 --dif 1-5:uniform:0.6"
    return [simulated("million.csv", design), "-g", "group"]


def sample():
    return [ROOT / "sample_data" / "exam.csv", "-g", "gender"]


def rmsd():
    return [*survey(), "--tests=rmsd"]


def bank():
    return [long_bank(5_000), "-g", "group", "--long=id,item,score"]


def ratings300():
    """1,000 people rate 300 statements."""
    return [AWKWARD / "ratings300.csv.gz", "-g", "grp", "--continuous=m"]


def control_slow():
    """350 examinees, and a control with a level for every six of them."""
    return [
        AWKWARD / "control_slow.csv",
        "--continuous=wt",
        "--control=age",
        "--purify-on=logistic",
    ]


ON_SHARED_FILES = (ratings300, control_slow) if AWKWARD.exists() else ()
# What makes the file and gives the arguments, and how many runs the median is taken of.
CASES = {
    make.__name__: (make, {sample: 15, million: 9, bank: 9}.get(make, 3))
    for make in (survey, rmsd, million, sample, bank, *ON_SHARED_FILES)
}


def cpu_seconds(source, arguments):
    """User and system time of one screening, by the package in the folder `source`."""
    command = [*DIFSCREEN, *arguments, "-o", "flagged.csv"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    # The modules are compiled once and kept, as in an installed package.
    compiled = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": os.path.abspath("compiled")}
    environment = os.environ | compiled | {"PYTHONPATH": str(source)}
    process = subprocess.Popen(command, env=environment, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{command} failed")
    return usage.ru_utime + usage.ru_stime


def unpacked(commit):
    folder = Path(commit).resolve()
    folder.mkdir(exist_ok=True)
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit, "difscreen"])
    subprocess.run(["tar", "-xC", folder], input=archive, check=True)
    return folder


def compare(commit, names):
    sources = unpacked(commit), ROOT
    for source in sources:
        cpu_seconds(source, sample())
    for name in names:
        make, repeats = CASES[name]
        arguments = make()
        runs = [[cpu_seconds(source, arguments) for source in sources] for _ in range(repeats)]
        before, now = map(statistics.median, zip(*runs, strict=True))
        print(f"{name:<12}{before:8.2f} s then{now:8.2f} s now{now / before:8.2f} x", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 2 or set(sys.argv[2:]) - set(CASES):
        sys.exit(f"Name a commit, and then any of {', '.join(CASES)}.")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(os.environ.get("BENCHMARK_FOLDER", scratch))
        compare(sys.argv[1], sys.argv[2:] or CASES)
