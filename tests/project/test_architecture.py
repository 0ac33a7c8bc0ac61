"""Data flows one way: each package may import only those named here."""

import ast
import re
from graphlib import TopologicalSorter

import pytest

from helpers import ROOT

EVERYWHERE = {
    "advice",
    "arrays",
    "declaration",
    "errors",
    "examinees",
    "machine",
    "options",
    "progress",
    "shell",
    "version",
}
ANALYSIS = {"stats", "irt", "matching", "data", "screening"}
ALLOWED = {
    **{name: set() for name in EVERYWHERE},
    "stats": set(),
    "data": set(),
    "irt": {"stats"},
    "matching": {"stats", "irt"},
    "screening": {"stats", "irt", "matching", "data"},
    "output": ANALYSIS,
    "simulation": ANALYSIS,
    "running": {*ANALYSIS, "output"},
    "column_keywords": {"data"},
    "api": {"column_keywords", "output", "running", "inspection"},
    "inspection": {"column_keywords", "data", "output"},
    "cli": {*ANALYSIS, "output", "simulation", "running", "inspection"},
    "__init__": {"api", "inspection"},
    "__main__": {"cli"},
}
STAGES = ("formats", "layouts", "detection", "scoring", "checks")
PACKAGE = ROOT / "difscreen"


def imports(part):
    for path in [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_part_has_a_place():
    parts = {path.stem for path in PACKAGE.iterdir()} - {"py", "__pycache__"}
    assert parts == set(ALLOWED)


@pytest.mark.parametrize("part", sorted(ALLOWED))
def test_imports_go_one_way(part):
    used = {name.split(".")[1] for name in imports(part) if name.startswith("difscreen.")}
    assert used <= {part, *EVERYWHERE, *ALLOWED[part]}
    assert not any(name.startswith("scipy.stats") for name in imports(part))


@pytest.mark.parametrize("stage", STAGES)
def test_each_stage_of_the_data_imports_only_those_before_it(stage):
    before = STAGES[: STAGES.index(stage)]
    used = {
        name.split(".")[2]
        for name in imports(f"data/{stage}")
        if name.startswith("difscreen.data.")
    }
    assert used & {*STAGES, "loading", "pipeline"} <= {stage, *before}


def test_the_modules_of_the_data_import_in_no_circle():
    modules = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in PACKAGE.glob("data/**/*.py")
    }
    graph = {}
    for module, path in modules.items():
        names = imports(path.relative_to(PACKAGE).with_suffix("").as_posix())
        graph[module] = {name if name in modules else name.rpartition(".")[0] for name in names}
    assert set(TopologicalSorter(graph).static_order()) >= set(modules)


def test_the_readers_know_no_option_that_names_a_column():
    for path in PACKAGE.glob("data/formats/*.py"):
        assert not re.search(r"--(group|long|weights|recode|attempt|id)\b", path.read_text("utf-8"))


def test_what_the_stages_share_imports_none_of_them():
    shared = {path.stem for path in PACKAGE.glob("data/*.py")} - {"loading", "pipeline"}
    used = {name for stem in shared for name in imports(f"data/{stem}")}
    assert not any(name.startswith(f"difscreen.data.{stage}.") for name in used for stage in STAGES)


@pytest.mark.parametrize("part", ["stats", "irt", "matching", "data/formats", "data/layouts"])
def test_the_early_stages_are_not_given_all_the_options(part):
    assert "difscreen.options.Options" not in set(imports(part))


@pytest.mark.parametrize("part", ["stats", "irt", "matching"])
def test_statistics_need_no_frames_files_or_printing(part):
    libraries = {name.split(".")[0] for name in imports(part)}
    assert not libraries & {"pandas", "rich", "click", "os", "sys", "pathlib", "io"}
