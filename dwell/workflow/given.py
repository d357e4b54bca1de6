"""The user's own files, as rules take them: arguments for a shell, and digests that say when to rerun.

Rules take the arguments through a function of their output, which Snakemake does not track. A move reruns nothing.
"""

import os
import shlex
from pathlib import Path

from dwell.corpus.reading import is_data_dir
from dwell.lang.lexicon.reading import lexicon_files
from dwell.workflow import fingerprints
from dwell.workflow.inputs import InputPath, Inputs
from dwell.workflow.settings import LIMITS, Settings


class GivenFiles:
    def __init__(self, inputs: Inputs, is_job: bool) -> None:
        """Only the run itself compares digests, so a cluster job spares itself the reading."""
        self._inputs = inputs
        self._is_job = is_job

    def limits(self) -> list[str]:
        settings = self._inputs.settings
        return [f"--{key.replace('_', '-')}={settings[key]}" for key in LIMITS if key in settings]

    def digest(self, source: InputPath | None) -> str:
        if source is None or source.made or self._is_job:
            return ""
        return fingerprints.file_digest(source.path)

    def corpus_digest(self, source: InputPath | None) -> str:
        if source is None or source.made or self._is_job:
            return ""
        return fingerprints.corpus_digest(source.path, source.typed_in, self._inputs.settings.get("encoding", ""))

    def lexicon_digest(self) -> str:
        """The lexicon is made from the training transcripts, or gets guesses for their other words."""
        if self._is_job:
            return ""
        lexicon = self._inputs.lexicon
        train = self._inputs.sets[self._inputs.first_set]
        files = lexicon_files(lexicon.path) if lexicon and not lexicon.made else []
        digests = [*map(fingerprints.file_digest, files), self.digest(self._inputs.digraphs)]
        if self._inputs.lexicon_model:
            digests.append(self.model_digest(self._inputs.lexicon_model))
        if is_data_dir(train.source.path) and not train.source.made:
            return " ".join([*digests, fingerprints.file_digest(train.source.path / "text")])
        return " ".join([*digests, self.corpus_digest(train.source)])

    def model_digest(self, folder: Path) -> str:
        """Its manifest has the checksums of its parts, or before format 5 those parts' own manifests have."""
        manifests = [] if self._is_job else [folder / "model.json", *sorted(folder.glob("[!.]*/[!.]*.json"))]
        return "".join(map(fingerprints.file_digest, manifests))

    def alignments_digest(self, data: str) -> str:
        given = self._inputs.alignments
        if not given or data != "train" or self._is_job:
            return ""
        return fingerprints.folder_digest(given.path) if given.path.is_dir() else self.digest(given)

    def alignments_argument(self, data: str) -> str:
        given = self._inputs.alignments
        return f"--alignments={self.path(given)}" if given and data == "train" else ""

    def encoder_digest(self) -> str:
        encoder = self._inputs.encoder
        if self._is_job or isinstance(encoder, str):
            return str(encoder)
        return fingerprints.folder_digest(encoder)

    def encoder_argument(self) -> str:
        return shlex.quote(f"--encoder={self._inputs.encoder}")

    def sounds_digest(self, front_end: Settings) -> str:
        if self._is_job or "scenes_for" not in front_end:
            return ""
        return "".join(key + fingerprints.folder_digest(folder.path) for key, folder in self._inputs.sounds.items())

    def rough_arguments(self, front_end: Settings, data: str) -> str:
        if "scenes_for" not in front_end:
            return ""
        folders = (f"--{key}={folder.path}" for key, folder in self._inputs.sounds.items())
        return shlex.join([f"--whole-set=exp/data/{data}", *folders])

    def path(self, source: InputPath) -> str:
        return shlex.quote(os.fspath(source.path))

    def data_arguments(self, data: str) -> str:
        source = self._inputs.sets[data].source
        if source.made:
            return self.path(source)
        return f"{self.path(source)} --base={shlex.quote(str(source.typed_in))}"

    def lexicon_arguments(self) -> str:
        train = self.data_arguments(self._inputs.first_set)
        if self._inputs.lexicon_model:
            train += " " + shlex.quote(f"--from-model={self._inputs.lexicon_model}")
        if self._inputs.lexicon:
            return f"{self.path(self._inputs.lexicon)} --transcripts={train}"
        if self._inputs.digraphs:
            return f"{train} --digraphs={self.path(self._inputs.digraphs)}"
        return train

    def lm_arguments(self, lm: InputPath | None) -> str:
        encoding = self._inputs.settings.get("encoding", "")
        return shlex.join([f"--lm={lm.path}", f"--encoding={encoding}"]) if lm else ""

    def corpus_arguments(self) -> str:
        inputs = self._inputs
        words = [f"--source={inputs.source.path}"] if inputs.source else []
        if inputs.corpus.startswith("mini-"):
            words.append("--mini")
        if inputs.corpus == "folder" and inputs.source:
            words.append(f"--base={inputs.source.typed_in}")
            if inputs.lexicon:
                words.append(f"--lexicon={inputs.lexicon.path}")
            words += self.limits()
        return shlex.join(words)

    def seen_by_training(self) -> str:
        """What `collect_results` compares each scored set with."""
        if not self._inputs.trains:
            return ""
        arguments = "--train=exp/data/train --tuning=exp/data/dev"
        if self._inputs.lm_text and not self._inputs.lm:
            return f"{arguments} --lm-text={self.path(self._inputs.lm_text)}"
        return arguments
