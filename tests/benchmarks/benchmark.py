"""Whole processes timed side by side: `python tests/benchmarks/benchmark.py [CASE ...]`.

Every figure is a ratio to a yardstick that ran in turn with it. Needs Linux, the `all` extra
for `roads`, and R with mirt for `peers`. The files are kept if BENCHMARK_FOLDER names a folder.
"""

import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
PYTHON = sys.executable
DIFSCREEN = [PYTHON, "-m", "difscreen"]
IMPORTS = [PYTHON, "-c", "import numpy, pandas, scipy.special, click, rich.table"]
ALL_BUT_IRT = "mh,std,bd,gmh,umh,amd,chi2,logistic,sibtest,exact,bayes,deltaplot"


def exam(examinees, items, groups=2, missing=0):
    """A file with an ID, a text group, 0/1 items, an ability gap and five items with DIF."""
    path = Path(f"exam_{examinees}_{items}_{groups}_{missing}.csv")
    if not path.exists():
        share = examinees // (groups + 1)
        design = [f"--group=reference:{examinees - share * (groups - 1)}"]
        design += [f"--group=focal{number}:{share}:-0.4" for number in range(1, groups)]
        design += [f"--items={items}", "--dif=1-5:uniform:0.6", f"--missing-rate={missing}"]
        subprocess.run([*DIFSCREEN, "simulate", *design, "-q", "-o", path], check=True)
    return path


def simulated(path, design):
    subprocess.run([*DIFSCREEN, "simulate", *design.split(), "-qo", path], check=True)
    return path


def booklets(examinees):
    """Ten forms of 60 items each, so that 90% of the cells are blank."""
    path = Path(f"booklets_{examinees}.csv")
    with exam(examinees, 60).open() as source, path.open("w") as target:
        next(source)
        target.write(",".join(["id,group,form", *(f"Q{n}" for n in range(1, 601))]) + "\n")
        for row, line in enumerate(source):
            person, group, scores = line.rstrip().split(",", 2)
            form = row % 10
            target.write(
                f"{person},{group},{form},{',' * 60 * form}{scores}{',' * 60 * (9 - form)}\n"
            )
    return path


def in_schools(examinees, items, schools):
    """An exam whose examinees are dealt at random to schools, and to 200 raters."""
    path = Path(f"schools_{examinees}_{items}_{schools}.csv")
    draw = random.Random(0).randrange
    with exam(examinees, items).open() as source, path.open("w") as target:
        target.write(f"school,rater,{next(source)}")
        target.writelines(f"s{draw(schools)},r{draw(200)},{line}" for line in source)
    return path


def screen(path, *options):
    return [*DIFSCREEN, path, "--group", "group", *options]


def read_csv(path, reader="read_csv", more=""):
    return [PYTHON, "-c", f"import pandas; pandas.{reader}('{path}'{more})"]


def rewritten(name, examinees=1_000_000):
    """The exam with 3% missing in another shape. Another process writes it, since a child's peak
    memory is never below its parent's."""
    if not os.path.exists(name):
        source = exam(examinees, 60, missing=0.03)
        subprocess.run([PYTHON, HERE / "rewrite.py", source, name], check=True)
    return name


def pyarrow_read_csv(path, items):
    types = f"{{f'Q{{n:02}}': 'int8' for n in range(1, {items + 1})}}"
    read = f"csv.read_csv('{path}', convert_options=csv.ConvertOptions(column_types={types}))"
    return [PYTHON, "-c", f"from pyarrow import csv; assert {read}['Q01'].type == 'int8'"]


def measure(command):
    """Seconds and peak megabytes of one run."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{command} failed")
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6


def compare(yardstick, commands, repeats):
    commands = dict([yardstick, *commands.items()])
    runs = {name: [] for name in commands}
    for _ in range(repeats):
        for name, command in commands.items():
            runs[name].append(measure(command))
    base = statistics.median(seconds for seconds, _ in runs[yardstick[0]])
    for name, own in runs.items():
        seconds = statistics.median(seconds for seconds, _ in own)
        peak = max(megabytes for _, megabytes in own)
        print(f"{name:<44}{seconds:8.2f} s{seconds / base:8.2f} x{peak:8.0f} MB", flush=True)
    print()


def start_up():
    commands = {
        "2,500 x 50": screen(exam(2_500, 50)),
        "--help": [*DIFSCREEN, "--help"],
        "--version": [*DIFSCREEN, "--version"],
    }
    compare(("importing the dependencies", IMPORTS), commands, 15)


def million():
    path = exam(1_000_000, 60)
    commands = {
        "1,000,000 x 60": screen(path),
        "pyarrow's read_csv, int8 items": pyarrow_read_csv(path, 60),
    }
    compare(("pandas.read_csv, 1,000,000 x 60", read_csv(path)), commands, 5)


def peers():
    """What users would run in R: purified Mantel–Haenszel, and mirt's likelihood-ratio test."""
    if not shutil.which("Rscript"):
        sys.exit("The case peers needs Rscript.")
    for examinees, items, test in ((3_000, 60, "mh"), (100_000, 60, "mh"), (3_000, 30, "lrt")):
        path = exam(examinees, items)
        ours = screen(path, "--tests=lrt") if test == "lrt" else screen(path)
        commands = {"in R": ["Rscript", HERE / "peer.R", test, path]}
        compare((f"{examinees:,} x {items}, {test}", ours), commands, 3)


def roads():
    """Each way in, against pandas reading the same file."""
    files = {
        "3% missing": (exam(1_000_000, 60, missing=0.03), [], []),
        "scores as 1.0": (rewritten("floats.csv"), [], []),
        "every field quoted": (rewritten("quoted.csv"), [], []),
        "--long, by person": (rewritten("long.csv", 200_000), ["--long=id,item,score"], []),
        "--long, by item": (rewritten("melted.csv", 200_000), ["--long=id,item,score"], []),
        "--responses": (rewritten("strings.csv"), ["--responses=answers"], []),
        "Parquet": (rewritten("exam.parquet"), [], ["read_parquet"]),
        "xlsx, 20,000 rows": (
            rewritten("exam.xlsx", 20_000),
            [],
            ["read_excel", ", engine='calamine'"],
        ),
    }
    for name, (path, options, reader) in files.items():
        compare(("pandas reading it", read_csv(path, *reader)), {name: screen(path, *options)}, 5)


def notes():
    commands = {"a long or multi-line note in 1 row of 200": screen(rewritten("notes.csv"))}
    compare(("1,000,000 x 60, 3% missing", screen(exam(1_000_000, 60, missing=0.03))), commands, 5)


def frame():
    subprocess.run([PYTHON, HERE / "in_memory.py", exam(1_000_000, 60, missing=0.03)], check=True)


def methods():
    path = exam(1_000_000, 60, missing=0.03)
    commands = {
        "all tests but irt, lrt and rmsd": screen(path, "--tests", ALL_BUT_IRT),
        "--match weighted": screen(path, "--match", "weighted"),
        "--tests irt": screen(path, "--tests", "irt"),
    }
    compare(("1,000,000 x 60, 3% missing", screen(path)), commands, 5)


def measurement():
    """--continuous and --scores, against the default run on the same file."""
    design = "-g reference:600000 -g focal:400000:-0.4 --items 60 --missing-rate 0.03"
    design += " --continuous age:-0.3 --dif 1-3:uniform:0.6 --dif 4,5:delta:-2:age=71.."
    path = simulated("ages.csv", design)
    commands = {
        "--continuous age": [*DIFSCREEN, path, "--continuous", "age"],
        "--scores, with IDs": screen(path, "--id", "id", "--scores", "scores.csv"),
        "the same after lrt": screen(path, "--id=id", "--scores=scores.csv", "--tests=lrt"),
    }
    compare(("1,000,000 x 60, 3% missing", screen(path)), commands, 3)


def shapes():
    commands = {
        "10,000,000 x 60": screen(exam(10_000_000, 60)),
        "100,000 x 600, 20 groups": screen(exam(100_000, 600, 20)),
        "400,000 x 600, 20 groups": screen(exam(400_000, 600, 20)),
        "100,000 x 600, 10 forms, 90% blank": screen(booklets(100_000), "--form", "form"),
        "400,000 x 600, 10 forms, 90% blank": screen(booklets(400_000), "--form", "form"),
    }
    compare(("1,000,000 x 60", screen(exam(1_000_000, 60))), commands, 3)


def models():
    """The likelihood-ratio test and the second look, each against the same file without it."""
    gap = "-g reference:{0} -g focal:{0}:-0.5 --dif 1-4:uniform"
    for name, path in {
        "2,000 + 2,000 x 40": simulated("two_pl.csv", gap.format(2000)),
        "1,000 + 1,000 x 20 ratings": simulated(
            "graded.csv", gap.format(1000) + " --model rating --items 20"
        ),
        "1,000,000 x 60": exam(1_000_000, 60),
    }.items():
        commands = {f"--tests {test}": screen(path, "--tests", test) for test in ("lrt", "rmsd")}
        compare((name, screen(path)), commands, 5)
    for items in (15, 40):
        design = f"--model 3pl --items {items} --dif 4,11:delta:-2 -g reference:3000 -g focal:1500"
        near, far = (simulated(f"gap_{items}_{gap}.csv", f"{design}:{gap}") for gap in (0, -1.5))
        compare(
            (f"4,500 x {items}, no gap", screen(near)),
            {"a gap of 1.5 SD, and a second look": screen(far)},
            5,
        )


def adaptive():
    """The second look on an adaptive test. Groups without a gap do not call for one."""
    design = "--model 3pl --items 100 --adaptive 30 --dif 1-10:delta -g R:6000 -g F:3000"
    near, far = (simulated(f"adaptive_{gap}.csv", f"{design}:{gap}") for gap in (0, -0.7))
    commands = {"a gap of 0.7 SD, and a second look": screen(far)}
    compare(("9,000 x 100, adaptive, no gap", screen(near)), commands, 5)


def controls():
    """--control with many levels, under the two methods whose cost could outgrow the exam."""
    few, many = (
        screen(in_schools(6_000, 20, levels), "--control=school", "--tests=logistic")
        for levels in (60, 600)
    )
    compare(("6,000 x 20, logistic, 60 levels", few), {"600 levels": many}, 3)
    plain = screen(in_schools(10_000, 40, 100), "--control=school")
    commands = {"and 200 clusters": [*plain, "--cluster=rater"]}
    compare(("10,000 x 40, 100 levels", plain), commands, 5)


def levels():
    """--by beside the same runs made apart."""
    whole, part = in_schools(60_000, 40, 6), exam(10_000, 40)
    apart = ["sh", "-c", 'for _ in 1 2 3 4 5 6; do "$@"; done', "sh", *screen(part)]
    compare(("six files of 10,000 x 40", apart), {"--by": screen(whole, "--by=school")}, 3)


def long_tests():
    commands = {"2,000 x 4,000, 3% missing": screen(exam(2_000, 4_000, missing=0.03))}
    compare(("2,000 x 400, 3% missing", screen(exam(2_000, 400, missing=0.03))), commands, 3)


def long_bank(items):
    """A long file of 50,000 examinees who each answer 30 items, without DIF."""
    if not os.path.exists(path := f"bank_{items}.csv"):
        design = f"-g reference:25000 -g focal:25000:-0.5 --model 3pl --items {items}"
        wide = simulated("wide.csv", f"{design} --bank {30 % items}")
        subprocess.run([PYTHON, HERE / "answers_only.py", wide, path], check=True)
    return path


def bank():
    few, many = (screen(long_bank(items), "--long=id,item,score") for items in (30, 5_000))
    compare(("50,000 x 30, long", few), {"each sees 30 of 5,000 items": many}, 3)


def lordif():
    """The purified method of lordif, on a scale of the size of its own example."""
    design = "-g R:555 -g F:211:-0.6 --model rating --items 29 --dif 9,11,18,24:uniform:0.5"
    plain = screen(simulated("anxiety.csv", design))
    rules = ["--tests=olr", "--flag-on=olr", "--purify=iterative", "--purify-on=olr", "--alpha=.01"]
    compare(("766 x 29 ratings", plain), {"olr, purified": [*plain, *rules]}, 5)


def raters():
    """A million ratings: 83,334 candidates, six essays and two readings."""
    design = "-g R:50000 -g F:33334:-0.3 --model pcm --items 6 --categories 7 --readings 2"
    path = simulated("rated.csv", f"{design} --raters 2000")
    as_marked = screen(path, "--rater=none", "--items=*_score*")
    compare(("a million ratings, as marked", as_marked), {"by 2,000 raters": screen(path)}, 3)


if __name__ == "__main__":
    every = (start_up, million, peers, roads, notes, frame, methods, measurement, shapes, models)
    every += (adaptive, controls, levels, long_tests, bank, lordif, raters)
    cases = {case.__name__: case for case in every}
    if unknown := set(sys.argv[1:]) - set(cases):
        sys.exit(f"Unknown case {', '.join(unknown)}; choose from {', '.join(cases)}.")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(os.environ.get("BENCHMARK_FOLDER", folder))
        for name in sys.argv[1:] or cases:
            cases[name]()
