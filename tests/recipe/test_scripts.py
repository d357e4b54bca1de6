"""Help, configuration, corpus scripts and data-directory tools."""

import dataclasses
import functools
import gzip
import hashlib
import http.server
import re
import runpy
import shutil
import threading
from pathlib import Path

import pytest
import soundfile

from dwell.corpus.utterances import InputOptions
from dwell.errors import DwellError
from dwell.features.catalogue import FeatureOptions
from dwell.graph.building import GraphOptions
from dwell.search.options import OPTION_GROUPS
from dwell.workflow.commands import script
from dwell.workflow.plan import Plan
from dwell.workflow.remembering import settle
from dwell.workflow.settings import MODEL_FLAGS, parse_pairs, read_yaml, schema
from support.files import ROOT, data_dir, dwell, environment, python, table, voice, write

SCRIPTS = sorted(path for folder in ("steps", "local", "utils") for path in (ROOT / folder).glob("*.py"))


@pytest.mark.parametrize("path", SCRIPTS, ids=lambda path: path.stem)
def test_every_script_has_an_example_and_takes_its_settings(path, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", [str(path), "--help"])
    with pytest.raises(SystemExit, match="0"):
        runpy.run_path(str(path))["main"]()
    text = capsys.readouterr().out
    assert f"Example: python {path.parent.name}/{path.name}" in text
    flags = [f"--{key.replace('_', '-')}" for key, rule in schema().items() if path.stem in rule.get("stages", ())]
    assert [flag for flag in flags if flag not in text] == []


@pytest.mark.parametrize("command", [[], ["run"], ["transcribe"], ["align"]])
def test_help_has_an_example_and_loads_nothing_heavy(command):
    done = python("-X", "importtime", "-m", "dwell", *command, "--help")
    assert "example" in done.stdout
    assert "numpy" not in done.stderr


def test_the_schema_and_the_manual_cover_every_setting():
    fields = {
        field.name
        for kind in (FeatureOptions, GraphOptions, InputOptions, *OPTION_GROUPS)
        for field in dataclasses.fields(kind)
    }
    manual = (ROOT / "docs/configuration.md").read_text("utf-8")
    assert fields <= schema().keys() | MODEL_FLAGS
    assert [key for key in schema() if f"`{key}`" not in manual] == []
    assert all(script(name) for rule in schema().values() for name in rule.get("stages", ()))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("bean=3", "Did you mean 'beam'?"),
        ("systems=mono,dsdd-avgg", "Did you mean 'dsdd-avg'?"),
        ("corpus=an5", "Did you mean 'an4'?"),
        ("dwell_rule=sddd", "Did you mean 'sdd'?"),
        ("shards=0", "less than the minimum"),
        ("train=nowhere", "train= names no such folder"),
    ],
)
def test_bad_settings_are_explained(tmp_path, monkeypatch, setting, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(DwellError, match=re.escape(message)):
        Plan(settle(read_yaml(ROOT / "conf/config.yaml"), parse_pairs([setting]), tmp_path), tmp_path)


def test_a_bad_setting_ends_a_run_with_one_line(tmp_path):
    done = dwell("run", "--config", "bean=3", cwd=tmp_path, check=False)
    assert done.returncode == 1
    assert done.stderr == "error: unknown setting 'bean'. Did you mean 'beam'?\n"


@pytest.mark.parametrize("shards", [1, 2])
def test_every_system_can_be_planned(tmp_path, shards):
    done = dwell("run", "-n", "--config", "systems=all", f"shards={shards}", cwd=tmp_path)
    assert ["tune_system", "20"] in map(str.split, (done.stdout + done.stderr).splitlines())


@pytest.mark.parametrize(("hours", "is_averaged"), [(50, False), (0, True)])
def test_a_network_trains_in_shards_only_on_much_speech(tmp_path, hours, is_averaged):
    done = dwell("run", "-n", "--config", "systems=fast", "shards=2", f"averaged_from_hours={hours}", cwd=tmp_path)
    assert ("train_convolution_shard" in done.stdout + done.stderr) == is_averaged


def wav(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, voice(), 16000)


def check(folder, cwd):
    assert "usable" in python(ROOT / "utils/validate_data_dir.py", folder, cwd=cwd).stdout
    return table(cwd / folder / "text"), table(cwd / folder / "utt2spk")


@pytest.fixture
def an4(tmp_path):
    root = tmp_path / "served/an4-master"
    for part, line in (("train", "<s> A(2) YES </s> (an1-fa-b)"), ("test", "NO (an1-fa-b)")):
        wav(root / f"wav/{part}/fa/an1-fa-b.wav")
        write(root / f"etc/an4_{part}.fileids", f"{part}/fa/an1-fa-b\n")
        write(root / f"etc/an4_{part}.transcription", line)
    write(root / "etc/an4.dic", "A AH\n")
    write(root / "etc/an4.lm", "")
    return root


def test_an4_from_a_folder_and_from_a_server(an4, tmp_path):
    python(ROOT / "local/prepare_an4.py", "--source", an4, "copied", cwd=tmp_path)
    assert check("copied/train", tmp_path) == ({"fa-an1-fa-b": "A YES"}, {"fa-an1-fa-b": "fa"})
    shutil.make_archive(an4.parent / "an4", "gztar", an4.parent, an4.name)
    digest = hashlib.sha256((an4.parent / "an4.tar.gz").read_bytes()).hexdigest()
    with http.server.HTTPServer(
        ("127.0.0.1", 0), functools.partial(http.server.SimpleHTTPRequestHandler, directory=an4.parent)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()

        def fetch(name, checksum):
            url = f"http://127.0.0.1:{server.server_port}/{name}"
            direct = environment(no_proxy="127.0.0.1")
            return python(
                ROOT / "local/prepare_an4.py",
                "--url",
                url,
                "--sha256",
                checksum,
                "got",
                cwd=tmp_path,
                check=False,
                env=direct,
            )

        assert "404" in fetch("absent", digest).stderr
        assert "SHA-256" in fetch("an4.tar.gz", "0" * 64).stderr
        assert not (tmp_path / "got").exists()
        assert fetch("an4.tar.gz", digest).returncode == 0
        server.shutdown()
    assert check("got/test", tmp_path)[0] == {"fa-an1-fa-b": "NO"}


def test_aishell_thchs30_and_a_plain_folder(tmp_path):
    for part in ("train", "dev", "test"):
        wav(tmp_path / f"data_aishell/wav/{part}/S01/{part}W1.wav")
        wav(tmp_path / f"data_aishell/wav/{part}/S01/untranscribed.wav")
        wav(tmp_path / f"data_thchs30/{part}/A2_7.wav")
        write(tmp_path / f"data_thchs30/{part}/A2_7.wav.trn", "../data/A2_7.wav.trn\n")
    write(tmp_path / "data_aishell/transcript/aishell_transcript_v0.8.txt", "trainW1 你 好\ndevW1 你\ntestW1 好\n")
    write(tmp_path / "data_thchs30/data/A2_7.wav.trn", "绿 是\nlv4 shi4\nl v4 sh ix4\n")
    for name in ("ann/1.txt", "bo b/1.lab"):
        wav(write(tmp_path / "plain" / name, "hello\nthere").with_suffix(".flac"))
    for corpus, source in (("aishell", "."), ("thchs30", "."), ("folder", "plain")):
        python(ROOT / f"local/prepare_{corpus}.py", "--source", source, corpus, cwd=tmp_path)
    assert check("aishell/train", tmp_path) == ({"trainW1": "你 好"}, {"trainW1": "S01"})
    assert check("thchs30/dev", tmp_path) == ({"A2_7": "绿 是"}, {"A2_7": "A2"})
    assert check("folder/train", tmp_path) == (
        dict.fromkeys(["ann-1", "bo_b-1"], "hello there"),
        {"ann-1": "ann", "bo_b-1": "bo_b"},
    )


def tool(name, *arguments, **options):
    return python(ROOT / "utils" / f"{name}.py", *arguments, **options)


def test_fixing_keeps_a_backup(tmp_path):
    data = data_dir(tmp_path / "d", {"b-1": "x", "a-1": "y", "a-2": "z"})
    before = write(data / "text", "b-1 x\r\na-1 y\r\na-1 y\r\n").read_bytes()
    write(data / "utt2dur", "a-1 0.5\na-2 0.5\nb-1 0.5\n")
    assert tool("validate_data_dir", data, check=False).returncode == 1
    assert "removed a-2" in tool("fix_data_dir", data).stdout
    tool("fix_data_dir", data)
    assert (data / "text").read_text() == "a-1 y\nb-1 x\n"
    assert (data / ".backup/1/text").read_bytes() == before
    assert list(table(data / "utt2dur")) == list(check(data, tmp_path)[0])


def test_split_subset_and_combine(tmp_path):
    data = data_dir(tmp_path / "d", {"a-1": "w", "a-2": "x", "b-1": "y", "b-2": "z"})
    tool("split_data_dir", "--parts", 2, data, tmp_path / "split")
    assert [len(table(tmp_path / f"split/{n}/spk2utt")) for n in "12"] == [1, 1]
    tool("combine_data_dirs", tmp_path / "split/1", tmp_path / "split/2", tmp_path / "all")
    assert check("all", tmp_path) == check("d", tmp_path)
    tool("subset_data_dir", "--speakers", write(tmp_path / "list", "b\n"), data, tmp_path / "b")
    tool("subset_data_dir", "--count", 3, data, tmp_path / "three")
    assert list(table(tmp_path / "b/text")) == ["b-1", "b-2"]
    assert len(table(tmp_path / "three/text")) == 3
    clash = tool("combine_data_dirs", data, data_dir(tmp_path / "e", {"a-1": "other"}), tmp_path / "no", check=False)
    assert "a-1" in clash.stderr
    assert not (tmp_path / "no").exists()


@pytest.mark.parametrize("absolute", [False, True])
def test_plain_snakemake_takes_paths_from_where_it_was_typed_and_a_dry_run_takes_no_lock(tmp_path, absolute):
    data_dir(tmp_path / "typed/d", {"a-1": "x"})
    work, shell = (tmp_path / "work", tmp_path / "typed") if absolute else ("sub/work", "/")
    command = ["-m", "snakemake", "-s", ROOT / "Snakefile", "-pn", "--directory", work, "--config", "train=d"]
    done = python(*command, cwd=tmp_path / "typed", env=environment(PWD=str(shell)))
    assert f"{tmp_path}/typed/d " in done.stdout
    assert not list(tmp_path.rglob(".dwell.lock"))


@pytest.mark.parametrize(
    ("encoding", "text"), [("utf-16", "systems: mono\n"), ("utf-8-sig", "# 配置\nsystems:\tmono\n")]
)
def test_a_settings_file_as_editors_save_it(tmp_path, encoding, text):
    file = write(tmp_path / "settings.yaml", text + "shards: 3\n", encoding)
    done = dwell("run", "-n", "--configfile", file, "--config", "shards=2", cwd=tmp_path)
    assert {("tune_system", "1"), ("decode_data", "4")} <= {tuple(line.split()) for line in done.stdout.splitlines()}
    done = dwell("run", "--configfile", write(file, "a: [\n"), cwd=tmp_path, check=False)
    assert done.stderr.count("\n") == 1
    assert "settings.yaml:2: is not valid YAML" in done.stderr


@pytest.fixture
def openslr(tmp_path):
    """OpenSLR's layout, with one utterance in each part."""
    root = tmp_path / "resources"
    for number, parts in ((31, "train-clean-5 dev-clean-2"), (12, "train-clean-100 dev-clean test-clean test-other")):
        for speaker, part in enumerate(parts.split(), number):
            wav(tmp_path / f"tree/LibriSpeech/{part}/{speaker}/7/{speaker}-7-0000.flac")
            write(tmp_path / f"tree/LibriSpeech/{part}/{speaker}/7/{speaker}-7.trans.txt", f"{speaker}-7-0000 A CAT\n")
            shutil.make_archive(root / f"{number}/{part}", "gztar", tmp_path / "tree", f"LibriSpeech/{part}")
    write(root / "11/librispeech-lexicon.txt", "A  AH0\nA  EY1\nCAT\tK AE1 T\n")
    arpa = b"\\data\\\nngram 1=4\n\\1-grams:\n-1 </s>\n-1 A\n-1 CAT\n-2 <UNK>\n\\end\\\n"
    (root / "11/3-gram.arpa.gz").write_bytes(gzip.compress(arpa))
    return root


class BreaksOffOnce(http.server.SimpleHTTPRequestHandler):
    """Sends half of a file, and the rest when it is asked for."""

    def do_GET(self):
        data = Path(self.translate_path(self.path)).read_bytes()
        start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(data) - start))
        self.end_headers()
        self.wfile.write(data[start:] if start else data[: len(data) // 2])


def test_mini_librispeech_from_a_server_that_breaks_off(openslr, tmp_path):
    with http.server.HTTPServer(("127.0.0.1", 0), functools.partial(BreaksOffOnce, directory=openslr)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        settings = ["corpus=mini-librispeech", "vocabulary=closed", f"url=http://127.0.0.1:{server.server_port}"]
        targets = ["exp/lm", "exp/data/test-dev-clean-2"]
        direct = environment(no_proxy="127.0.0.1")
        dwell("run", *targets, "--directory", "work", "--config", *settings, cwd=tmp_path, env=direct)
        server.shutdown()
    work = tmp_path / "work"
    assert check("data/mini-librispeech/train", work) == ({"31-7-0000": "A CAT"}, {"31-7-0000": "31"})
    assert table(work / "exp/data/test-dev-clean-2/text") == {"32-7-0000": "A CAT"}
    assert "n-grams by order: 5" in (work / "exp/log/prepare_lm.log").read_text()


def test_librispeech_from_a_copy_says_what_it_lacks(openslr, tmp_path):
    command = [ROOT / "local/prepare_librispeech.py", "--source", "tree", "out"]
    assert "has no librispeech-lexicon.txt" in python(*command, cwd=tmp_path, check=False).stderr
    shutil.copytree(openslr / "11", tmp_path / "tree/lm")
    python(*command, cwd=tmp_path)
    assert check("out/test-other", tmp_path)[0] == {"15-7-0000": "A CAT"}
    warnings = (tmp_path / "out/warnings.txt").read_text()
    assert "no train-other-500, so it is not trained on" in warnings
    assert "so 3-gram.arpa.gz is used" in warnings
    planned = dwell("run", "-n", "--config", "corpus=librispeech", "source=tree", cwd=tmp_path)
    assert ["decode_data", "3"] in map(str.split, (planned.stdout + planned.stderr).splitlines())
