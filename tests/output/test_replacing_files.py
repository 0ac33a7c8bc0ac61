"""An earlier output is replaced whole or not at all, and keeps its owner."""

import errno
import os
from pathlib import Path
from unittest import mock

import pytest

from helpers import cli, make_exam, process_with_quota, saved

EXAM = make_exam(shifts=[1.5])


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("earlier", ["earlier", "item,decision\nq1,keep\n"])
def test_a_locked_file_is_named_and_the_others_stay_as_they_were(links, earlier, monkeypatch):
    replace = os.replace

    def unless_locked(source, target):
        if target.endswith("run.json"):
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", unless_locked)
    if not links:
        monkeypatch.setattr(os, "link", mock.Mock(side_effect=OSError))
    kept = [saved(earlier, name) for name in ("exam_flagged.csv", "run.json")]
    run = cli(saved(EXAM), "-g", "group", "--all-items", "new.csv", "--json", "run.json")
    assert run.code == 1
    assert "'run.json': Access is denied; if it is open in Excel" in run.err
    assert [path.read_text() for path in kept] == [earlier] * 2
    assert sorted(os.listdir()) == ["exam.csv", "exam_flagged.csv", "run.json"]


def test_a_replaced_file_keeps_its_owner_and_group():
    path = saved("earlier", "exam_flagged.csv")
    owner = (
        (1234, 4321) if os.geteuid() == 0 else (os.geteuid(), max(os.getgroups() or [os.getegid()]))
    )
    os.chown(path, *owner)
    cli(saved(EXAM), "-g", "group")
    assert (path.stat().st_uid, path.stat().st_gid, path.read_text()[:5]) == (*owner, "item,")


def test_a_full_disk_leaves_earlier_outputs_whole():
    saved("earlier", "exam_flagged.csv")
    done = process_with_quota(4000, saved(EXAM), "-g", "group", "--json", "run.json")
    assert (done.returncode, done.stderr) == (
        1,
        b"Error: Cannot write 'run.json': File too large.\n",
    )
    assert sorted(os.listdir()) == ["exam.csv", "exam_flagged.csv"]
    assert Path("exam_flagged.csv").read_text() == "earlier"
