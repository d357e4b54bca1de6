"""What the released manual shows keeps working: its names, its commands and its programs."""

import argparse
import contextlib
import runpy
import shlex
import shutil
import sys
import tarfile
from pathlib import Path
from unittest import mock

import pytest
import soundfile

from dwell.workflow.launching import take_settings
from dwell.workflow.settings import checked
from support.files import ROOT, python

HERE = Path(__file__).parent
MANUAL = HERE / "manual-64177d8"
STORED = HERE / "version-6-64177d8"
COLUMNS = """system set error_rate unit ci_low ci_high tokens substitutions insertions deletions word_error
character_error syllable_error lm_weight insertion_penalty audio_seconds cpu_seconds real_time_factor searched
gaussians relaxed speech hypotheses model status oracle_error run"""


def lines_of(name):
    return (MANUAL / name).read_text("utf-8").splitlines()


def test_every_name_is_still_there():
    today = set(python(HERE / "surface.py", ROOT).stdout.splitlines())
    assert len(lines_of("names.txt")) > 300
    assert [fact for fact in lines_of("names.txt") if fact not in today] == []


def parsed(program, arguments):
    """Run a program as far as its parser."""
    found = []

    def parse(parser, *_):
        found.append(parser.parse_known_args(arguments))
        raise SystemExit

    with (
        mock.patch.object(argparse.ArgumentParser, "parse_args", parse),
        mock.patch.object(sys, "argv", [str(program), *arguments]),
        mock.patch("dwell.cli.process.guarded", lambda main: main()),
        mock.patch("dwell.cli.main.guarded", lambda main: main()),
        contextlib.suppress(SystemExit),
    ):
        runpy.run_path(str(program), run_name="__main__")
    return found


@pytest.mark.parametrize("command", lines_of("commands.txt"))
def test_every_command_is_understood(command):
    program, *arguments = shlex.split(command.replace("dwell run", "./run.sh"))
    if program == "./run.sh":
        assert len(checked(take_settings(arguments))) == command.count("=")
        return
    script = ROOT / (arguments.pop(0) if program == "python" else "dwell/__main__.py")
    ((_, not_understood),) = parsed(script, arguments)
    assert not_understood == []


@pytest.fixture
def as_in_the_manual(tmp_path):
    with tarfile.open(STORED / "models.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    for name, system in (("exp/best/model", "best"), ("exp/fast/model", "fast"), ("model", "fast")):
        shutil.copytree(tmp_path / system, tmp_path / name)
    for name in ("speech", "talk", "command"):
        soundfile.write(tmp_path / f"{name}.wav", *soundfile.read(STORED / "speech.flac"))
    return tmp_path


@pytest.mark.parametrize("name", ["api-1", "api-2", "live-1", "drafts-1"])
def test_every_program_runs(name, as_in_the_manual):
    program = (MANUAL / f"{name}.txt").read_text("utf-8")
    # The stored models speak Mandarin.
    program = program.replace('"Zbigniew", "Siobhan SH AH0 V AO1 N"', '"零一", "Yiling i1 l ing2"')
    program = program.replace('"lights on", "lights off"', '"拨打 号码", "拨打 零"')
    (as_in_the_manual / "program.py").write_text(program, "utf-8")
    printed = python("program.py", cwd=as_in_the_manual).stdout
    assert "拨打" in ((as_in_the_manual / "talk.eaf").read_text("utf-8") if name == "drafts-1" else printed)


def test_the_results_table_starts_with_the_released_columns(tiny_run):
    header = (tiny_run / "exp/results.tsv").read_text("utf-8").splitlines()[0].split("\t")
    assert header[: len(COLUMNS.split())] == COLUMNS.split()


def test_the_manual_lists_every_public_name():
    import dwell

    manual = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in dwell.__all__ if f"`{name}" not in manual] == []
