"""Find a pretrained model's files: in a folder, in the Hugging Face cache, or on the hub."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from dwell.checks import require
from dwell.errors import DwellError, InputError, excerpt
from dwell.io.files.tables import read_users_json
from dwell.messages import setting

DEFAULT_ENCODER = "openai/whisper-base"
PINNED_REVISIONS = {
    "openai/whisper-tiny": "169d4a4341b33bc18d8881c4b69c2e104e1cc0af",
    "openai/whisper-base": "e37978b90ca9030d5170a5c07aadb050351a65bb",
    "openai/whisper-small": "973afd24965f72e36ca33b3055d56a652f456b4d",
    "facebook/wav2vec2-base-960h": "22aad52d435eb6dbaf354bdad9b0da84ce7d6156",
}
CONFIG = "config.json"
PREPROCESSING = "preprocessor_config.json"
WEIGHTS = "model.safetensors"
WEIGHTS_INDEX = "model.safetensors.index.json"  # Of a model that is saved in several files.
_HUB_NAME = re.compile(r"(?P<name>\w[\w.-]*/\w[\w.-]*)(?:@(?P<revision>[\w./-]+))?", re.ASCII)
FindFile = Callable[[str], Path | None]


class ModelFiles(NamedTuple):
    source: str  # A hub name with its revision, or a folder's own name.
    config: Path
    preprocessing: Path | None
    weights: list[Path]


def _weight_files(find: FindFile) -> list[Path]:
    """Empty if any of them is missing."""
    if whole := find(WEIGHTS):
        return [whole]
    if not (index := find(WEIGHTS_INDEX)):
        return []
    listing = read_users_json(index)
    require(isinstance(listing, dict) and isinstance(listing.get("weight_map"), dict), f"{index} lists no files")
    parts = [find(Path(str(name)).name) for name in sorted(set(listing["weight_map"].values()))]
    found = [part for part in parts if part]
    return found if len(found) == len(parts) else []


def _in_folder(folder: Path) -> ModelFiles:
    def find(name: str) -> Path | None:
        return folder / name if (folder / name).is_file() else None

    if not find(CONFIG):
        raise InputError(
            folder, None, f"has no {CONFIG}", f"Give the folder that holds a model's {CONFIG} and {WEIGHTS}"
        )
    if not (weights := _weight_files(find)):
        cause = f"has no {WEIGHTS}, or lacks a part of it. Pickled weights are not read"
        raise InputError(folder, None, cause, "Save the model with `save_pretrained` of the transformers library")
    return ModelFiles(folder.resolve().name, folder / CONFIG, find(PREPROCESSING), weights)


class _HubModel:
    def __init__(self, name: str, revision: str) -> None:
        self.name = name
        self.revision = revision
        self.last_failure = ""

    def in_cache(self, file: str) -> Path | None:
        from huggingface_hub import try_to_load_from_cache

        found = try_to_load_from_cache(self.name, file, revision=self.revision)
        return Path(found) if isinstance(found, str) else None

    def downloaded(self, file: str) -> Path | None:
        from huggingface_hub import hf_hub_download

        try:
            return Path(hf_hub_download(self.name, file, revision=self.revision))
        except Exception as error:  # The errors of its HTTP library differ from one version to the next.
            self.last_failure = str(error.__cause__ or error).partition("\n")[0]
            return None

    def files(self, find: FindFile) -> ModelFiles | None:
        if not (config := find(CONFIG)):
            return None
        self.revision = config.parent.name  # The commit, so that a branch cannot move between two files.
        preprocessing = find(PREPROCESSING)
        weights = _weight_files(find)
        return ModelFiles(f"{self.name}@{self.revision}", config, preprocessing, weights) if weights else None


def _from_hub(name: str, revision: str) -> ModelFiles:
    model = _HubModel(name, revision)
    if files := model.files(model.in_cache) or model.files(model.downloaded):
        return files
    raise DwellError(
        f"the encoder {name} cannot be fetched ({model.last_failure[:200]}). Check its name and the network. "
        f"Or fetch {CONFIG}, {PREPROCESSING} and {WEIGHTS} from https://huggingface.co/{name}/tree/{model.revision} "
        f"on another machine, put them in one folder, and give {setting('encoder', 'FOLDER')}."
    )


def find_model(name_or_folder: str) -> ModelFiles:
    """A folder, `owner/name`, or `owner/name@revision`."""
    if Path(name_or_folder).is_dir():
        return _in_folder(Path(name_or_folder))
    if not (found := _HUB_NAME.fullmatch(name_or_folder)):
        cause = f"the encoder {excerpt(name_or_folder, 200)} is neither a folder nor a name on the Hugging Face hub"
        raise DwellError(f"{cause}. Give a model's folder, or a name such as {DEFAULT_ENCODER}.")
    return _from_hub(found["name"], found["revision"] or PINNED_REVISIONS.get(found["name"], "main"))
