"""Find a pretrained model's files: in a folder, in the Hugging Face cache, or on the hub."""

import dataclasses
import functools
import logging
import re
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, NoReturn

from dwell.checks import require
from dwell.errors import DwellError, InputError, excerpt
from dwell.features.encoders.design import EncoderDesign
from dwell.features.encoders.families import FAMILIES
from dwell.io.files.tables import read_users_json
from dwell.messages import setting

DEFAULT_ENCODER = "openai/whisper-base"
NO_ENCODER = "none"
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
HUB_NAME = re.compile(r"(?P<name>\w[\w.-]*/\w[\w.-]*)(?:@(?P<revision>[\w./-]+))?", re.ASCII)
FindFile = Callable[[str], Path | None]


log = logging.getLogger(__name__)


class HubError(DwellError):
    """A file could not be fetched."""


class ModelFiles(NamedTuple):
    source: str  # A hub name with its revision, or a folder's own name.
    config: Path
    preprocessing: Path | None
    weights: list[Path]
    find: FindFile  # Any other of its files.


class Role(NamedTuple):
    """What a model is wanted as."""

    check: Callable[[ModelFiles], object]  # Raises before the weights are fetched, if the model cannot serve.
    given_as: Callable[[str], str]  # How a user names one.
    files: str
    parts: tuple[str, ...]  # The classes of the transformers library that hold all of it.


def read_design(files: ModelFiles, layers: int = 0) -> EncoderDesign:
    """With only its first `layers`, or by default as many as suit its family."""
    config = read_users_json(files.config)
    preprocessing = read_users_json(files.preprocessing) if files.preprocessing else {}
    try:
        model_type = str(config["model_type"])
        require(model_type in FAMILIES, f"its type is {excerpt(model_type)}, and not one of {', '.join(FAMILIES)}")
        design = FAMILIES[model_type].of(config, preprocessing)
    except (DwellError, KeyError, TypeError, AttributeError) as error:
        fault = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        cause = f"is of no encoder that Dwell can run ({fault})"
        raise InputError(files.config, None, cause, f"Give another, such as {DEFAULT_ENCODER}") from None
    require(0 <= layers <= design.layers, f"encoder_layers is {layers}, but {files.source} has {design.layers}")
    return dataclasses.replace(design, layers=layers or design.usual_layers)


AS_ENCODER = Role(
    check=read_design,
    given_as=functools.partial(setting, "encoder"),
    files=f"{CONFIG}, {PREPROCESSING} and {WEIGHTS}",
    parts=("AutoModel", "AutoFeatureExtractor"),
)


def _refuse_pickles(source: Path | str, role: Role) -> NoReturn:
    cause = f"has no {WEIGHTS}, or lacks a part of it. Pickled weights, such as pytorch_model.bin, can run code"
    program = "; ".join(
        ["import sys, transformers as t"]
        + [f"t.{kind}.from_pretrained(sys.argv[1]).save_pretrained('converted')" for kind in role.parts]
    )
    remedy = f'If you trust them: pip install torch transformers && python -c "{program}" {shlex.quote(str(source))}'
    raise InputError(source, None, cause, f"{remedy}. Then give {role.given_as('converted')}")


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


def _in_folder(folder: Path, role: Role) -> ModelFiles:
    def find(name: str) -> Path | None:
        return folder / name if (folder / name).is_file() else None

    if not find(CONFIG):
        raise InputError(
            folder, None, f"has no {CONFIG}", f"Give the folder that holds a model's {CONFIG} and {WEIGHTS}"
        )
    files = ModelFiles(folder.resolve().name, folder / CONFIG, find(PREPROCESSING), weights=[], find=find)
    role.check(files)
    return files._replace(weights=_weight_files(find) or _refuse_pickles(folder, role))


class _HubModel:
    def __init__(self, name: str, revision: str, role: Role) -> None:
        self.name = name
        self.revision = revision
        self._role = role

    def _in_cache(self, file: str) -> object:
        """A path; None if nothing is known; or else the mark that the hub has no such file."""
        from huggingface_hub import try_to_load_from_cache

        return try_to_load_from_cache(self.name, file, revision=self.revision)

    def _cached_file(self, file: str) -> Path | None:
        return Path(found) if isinstance(found := self._in_cache(file), str) else None

    def _unreachable(self, error: BaseException) -> HubError:
        cause = str(error.__cause__ or error).partition("\n")[0][:200]
        return HubError(
            f"{self.name} is no folder, and cannot be fetched from the hub ({cause}). Check its name and the network. "
            f"Or fetch {self._role.files} from https://huggingface.co/{self.name}/tree/{self.revision} on another "
            f"machine, put them in one folder, and give {self._role.given_as('FOLDER')}."
        )

    def _file(self, file: str) -> Path | None:
        """None only if the hub says that there is no such file."""
        from huggingface_hub import hf_hub_download
        from huggingface_hub.errors import EntryNotFoundError, LocalEntryNotFoundError

        logging.getLogger("huggingface_hub").setLevel(logging.ERROR)  # It would report each of its retries twice.
        if self._in_cache(file) is not None:
            return self._cached_file(file)
        try:
            return Path(hf_hub_download(self.name, file, revision=self.revision))
        except Exception as error:  # The errors of its HTTP library differ from one version to the next.
            if isinstance(error, EntryNotFoundError) and not isinstance(error, LocalEntryNotFoundError):
                return None
            raise self._unreachable(error) from None

    def files(self) -> ModelFiles:
        if not (config := self._file(CONFIG)):
            raise InputError(self.name, None, f"has no {CONFIG}", "Give a model of the transformers library")
        self.revision = config.parent.name  # The commit, so that a branch cannot move between two files.
        files = ModelFiles(f"{self.name}@{self.revision}", config, self._file(PREPROCESSING), [], self._file)
        self._role.check(files)
        weights = _weight_files(self._cached_file)
        if not weights:
            log.info("downloading %s, once", self.name)
        return files._replace(weights=weights or _weight_files(self._file) or _refuse_pickles(self.name, self._role))


def find_model(name_or_folder: str, role: Role = AS_ENCODER) -> ModelFiles:
    """A folder, `owner/name`, or `owner/name@revision`."""
    if name_or_folder == NO_ENCODER:
        raise DwellError(
            f"this system needs an encoder. Leave out {setting('encoder', NO_ENCODER)}, or choose another."
        )
    if Path(name_or_folder).is_dir():
        return _in_folder(Path(name_or_folder), role)
    if not (found := HUB_NAME.fullmatch(name_or_folder)):
        cause = f"the encoder {excerpt(name_or_folder, 200)} is neither a folder nor a name on the Hugging Face hub"
        raise DwellError(f"{cause}. Give a model's folder, or a name such as {DEFAULT_ENCODER}.")
    return _HubModel(found["name"], found["revision"] or PINNED_REVISIONS.get(found["name"], "main"), role).files()
