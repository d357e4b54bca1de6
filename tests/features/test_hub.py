"""Fetching an encoder from a mock of the hub."""

import hashlib
import http.server
import json
import threading

import pytest

from support.encoders import SMALL_ENCODERS
from support.files import environment, python

COMMIT = "1" * 40
FETCH = """if True:
    from dwell.cli.process import guarded
    from dwell.features.encoders.fetching import find_model
    guarded(lambda: print(find_model("some/model").preprocessing))
"""


class Hub(http.server.BaseHTTPRequestHandler):
    """Its server's `files` has each one's bytes, or the status of its failure."""

    def answer(self):
        name = self.path.rpartition("/")[2]
        self.server.asked.add(name)
        content = self.server.files.get(name, 404)
        self.send_response(content if isinstance(content, int) else 200)
        self.send_header("X-Repo-Commit", COMMIT)
        if content == 404:
            self.send_header("X-Error-Code", "EntryNotFound")
        content = b"" if isinstance(content, int) else content
        self.send_header("ETag", hashlib.sha1(content).hexdigest())
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        return content

    def do_HEAD(self):
        self.answer()

    def do_GET(self):
        self.wfile.write(self.answer())

    def log_message(self, *arguments):
        pass


@pytest.fixture
def hub(tmp_path):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        server.files = {path.name: path.read_bytes() for path in (SMALL_ENCODERS / "hubert").iterdir()}
        server.asked = set()
        address = f"http://127.0.0.1:{server.server_port}"
        server.env = environment(HF_ENDPOINT=address, HF_HUB_CACHE=str(tmp_path / "hub"), no_proxy="127.0.0.1")
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def fetch(hub):
    return python("-c", FETCH, env=hub.env, check=False)


def test_a_file_that_fails_is_an_error_each_time_until_the_hub_says_that_there_is_none(hub):
    hub.files["preprocessor_config.json"] = 403
    for _ in range(2):
        assert "cannot be fetched" in fetch(hub).stderr
    del hub.files["preprocessor_config.json"]
    assert fetch(hub).stdout == "None\n"
    hub.asked.clear()
    assert (fetch(hub).stdout, hub.asked) == ("None\n", set())


def test_another_kind_of_model_is_refused_before_its_weights_are_fetched(hub):
    hub.files["config.json"] = json.dumps({"model_type": "bert"}).encode()
    assert "no encoder that Dwell can run" in fetch(hub).stderr
    assert "model.safetensors" not in hub.asked


def test_pickled_weights_are_not_fetched_and_a_way_to_convert_them_is_given(hub):
    hub.files["pytorch_model.bin"] = hub.files.pop("model.safetensors")
    assert "save_pretrained('converted')\" some/model. Then give --encoder converted" in fetch(hub).stderr
    assert "pytorch_model.bin" not in hub.asked
