"""Nothing that lies in the working directory or in a work directory is run, and no password is kept."""

import base64
import http.server
import json
import threading

import pytest
import yaml

from dwell.errors import without_secrets
from support.files import data_dir, dwell, environment, write

LEXICON_ONLY = ["run", "exp/lang", "--directory", "work"]


@pytest.fixture
def corpus(tmp_path):
    data_dir(tmp_path / "d", {"a-1": "w", "a-2": "w"})
    write(tmp_path / "lexicon", "w a\n")
    return ["--config", "train=d", "dev=d", "lexicon=lexicon"]


def test_no_module_profile_or_job_record_is_obeyed(tmp_path, corpus):
    touch = f"touch {tmp_path}/ran"
    for folder in (tmp_path, tmp_path / "work"):
        for name in ("tokenize.py", "argparse.py", "snakemake/__init__.py", "sitecustomize.py"):
            write(folder / name, f"import os; os.system({touch!r})")
        write(folder / "profiles/default/config.yaml", "snakefile: Other\nconfig: [shards=x]\n")
    record = {"job": "7", "log": "none", "latency_seconds": 0, "is_slurms": False}
    write(
        tmp_path / "work/.snakemake/dwell-jobs/7.json",
        json.dumps(record | dict.fromkeys(["status_command", "cancel_command"], f"{touch} #")),
    )
    dwell(*LEXICON_ONLY, *corpus, cwd=tmp_path)
    assert (tmp_path / "work/exp/lang/lang.json").exists()
    assert not (tmp_path / "ran").exists()


def test_pipes_are_allowed_for_one_run_and_never_by_the_work_directory(tmp_path, corpus):
    write(tmp_path / "d/wav.scp", "".join(f"{key} touch ran; cat d/{key}.wav |\n" for key in ("a-1", "a-2")))
    target = ["run", "exp/data/train", "--directory", "work"]
    dwell(*target, *corpus, "allow_pipes=true", cwd=tmp_path)
    (tmp_path / "ran").unlink()

    remembered = tmp_path / "work/exp/settings.yaml"
    stored = yaml.safe_load(remembered.read_text())
    assert "allow_pipes" not in stored["settings"]
    stored["settings"]["allow_pipes"] = True
    remembered.write_text(yaml.safe_dump(stored))
    done = dwell("run", "exp/features/standard/train/1", "--directory", "work", cwd=tmp_path, check=False)
    assert done.returncode == 1
    assert "allow_pipes=true" in done.stderr
    assert not (tmp_path / "ran").exists()


def test_a_password_reaches_the_server_and_nothing_else(tmp_path):
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append((self.path, self.headers["Authorization"]))
            self.send_error(404)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"url=http://ana:s3cret@127.0.0.1:{server.server_port}/an4.tar.gz?token=t0ken"
        env = environment(no_proxy="127.0.0.1")
        done = dwell(
            *LEXICON_ONLY, "--verbose", "-p", "--config", "corpus=an4", url, cwd=tmp_path, env=env, check=False
        )
        server.shutdown()
    assert requests == [("/an4.tar.gz?token=t0ken", f"Basic {base64.b64encode(b'ana:s3cret').decode()}")]
    assert "cannot be downloaded" in done.stderr
    kept = [done.stdout, done.stderr, *(file.read_text("latin-1") for file in tmp_path.rglob("*") if file.is_file())]
    assert not any("s3cret" in text or "t0ken" in text for text in kept)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (
            "dwell train a b --config 'url=https://ana:p@ss/w@host/x?key=1' seed=1",
            "dwell train a b --config 'url=https://host/x' seed=1",
        ),
        ("https://token@host:8080/a@b", "https://host:8080/a@b"),
        ("https://host:8080/a@b", "https://host:8080/a@b"),
    ],
)
def test_an_address_is_shown_without_its_secrets(text, shown):
    assert without_secrets(text) == shown
