"""Every `sh` and `python` block of the docs runs as written.

Blocks marked `bash` install, or take minutes; .ci/run runs those of the README.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from helpers import ROOT, SAMPLES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def run(*command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command, env=os.environ | {"PATH": path}, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, f"{command}\n{done.stderr}"
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [one for one in PAGES if blocks(one, "(?:sh|python)")], ids=lambda page: page.name
)
def test_commands_run_and_print_what_the_page_shows(page):
    shutil.copytree(SAMPLES, "sample_data")
    printed = "".join(run("bash", "-ec", block) for block in blocks(page, "sh"))
    printed += "".join(run(sys.executable, "-c", block) for block in blocks(page, "python"))
    for shown in blocks(page, "output"):
        assert shown in printed


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\(([^)#]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert heading in [
                re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in titles
            ]


@pytest.mark.slow
def test_the_sample_readme_makes_the_samples():
    for block in blocks(SAMPLES / "README.md", "sh"):
        run("bash", "-ec", block)
    for path in SAMPLES.glob("*.csv"):
        assert Path(path.name).read_bytes() == path.read_bytes(), path.name


@pytest.mark.slow
def test_the_makefile_and_the_crontab_line():
    page = ROOT / "docs" / "batch.md"
    Path("Makefile").write_text(blocks(page, "make")[0])
    Path("difscreen.toml").write_text(blocks(page, "toml")[0])
    Path("exams").mkdir()
    shutil.copy(SAMPLES / "exam.csv", "exams/spring.csv")
    for _ in range(2):
        assert "Error 3" in run("sh", "-c", "! make 2>&1")
    sheet = pd.read_excel("results/spring.xlsx", "Review", engine="openpyxl")
    sheet.assign(decision="keep").to_excel("results/spring.xlsx", sheet_name="Review", index=False)
    assert "difscreen" in run("make")
    assert "difscreen" not in run("make")

    command = blocks(page, "cron")[0].splitlines()[-1].split(maxsplit=5)[5]
    assert (
        run("sh", "-c", command.replace("/srv/dif/.venv/bin/", "").replace("/srv/dif", ".")) == ""
    )
    assert Path("results/summary.csv").exists()
