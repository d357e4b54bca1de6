"""Models that a run does not train from nothing: given folders, one to go on from, and those that teach themselves."""

from pathlib import Path

from dwell.errors import DwellError, InputError
from dwell.models.kinds import can_be_continued, nearest_system
from dwell.store.acoustic import read_acoustic
from dwell.store.model_folder import is_model_folder, read_manifest
from dwell.workflow.models import Models
from dwell.workflow.settings import Settings
from dwell.workflow.system_files import with_tuning_off

ORIGIN = "exp/origin"  # The work directory's copy of the model to go on from.
SEQUENCE_SHARE = 0.3
Systems = dict[str, Settings]


def system_to_continue(folder: Path) -> str:
    """The name of the system whose model goes on from the one in `folder`."""
    if not is_model_folder(folder):
        raise InputError(folder, None, "is no model folder", "Name the folder that holds model.json")
    read_manifest(folder)
    model = read_acoustic(folder / "acoustic")
    if not can_be_continued(model):
        cause = "is of whole syllables, of segments or from the hub, or has a network of an early format"
        raise InputError(folder, None, f"cannot be trained further: it {cause}", "Train a new model")
    return nearest_system(model)


def _add_front_ends_like(models: Models, name: str, folder: str) -> None:
    models.add_front_end(name, {"like": folder})
    models.add_front_end(f"rough-{name}", {"like": folder, "scenes_for": "utterances"})


def add_given_models(systems: Systems, models: Models) -> None:
    """For the systems that are model folders. Those of one folder share their features."""
    first_of: dict[Path, str] = {}
    for name, system in systems.items():
        if folder := system.get("folder"):
            first = first_of.setdefault(folder.resolve(), name)
            system["model"] = f"given-{first}"
            system.setdefault("definite_segments", read_manifest(folder).options.frame_sync.definite_segments)
            _add_front_ends_like(models, f"like-{first}", f"exp/{first}/model")
            models.add(system["model"], {"trainer": "given", "front_end": f"like-{first}"})


def continue_from(folder: Path, systems: Systems, models: Models, usual: Settings, overrides: Settings) -> None:
    """Every system that would train a model of that kind now goes on from it. `usual` is the system of that kind."""
    name = system_to_continue(folder)
    _add_front_ends_like(models, "like-origin", ORIGIN)
    entry = {"trainer": "continuation", "front_end": "like-origin", "train_front_end": "rough-like-origin"}
    models.add("continued", entry | {"sequence_share": SEQUENCE_SHARE})
    for other, system in systems.items():
        if "folder" in system:
            continue
        kind, changes = models.origin_of(system["model"])
        if kind != usual["model"]:
            cause = f"{folder} is a model of the system {name}, so {other} cannot go on from it"
            raise DwellError(f"{cause}. Leave the system out, or give {name} or a file that extends it.")
        system["model"] = models.with_training("continued", changes)
        if system["file"] == usual["file"]:
            system |= (
                read_manifest(folder).options.flat()
                | {"tune": True, "search_lm_weight": 0.0}
                | with_tuning_off(overrides)
            )


def with_teachers(systems: Systems, models: Models) -> Systems:
    """Each model is first trained as usual. It labels the untranscribed speech, and then goes on with that too."""
    taught = {}
    for name, system in systems.items():
        model = system["model"]
        if "folder" in system:
            taught[name] = system
            continue
        student = f"{model}-self-trained"
        if student not in models.entries:
            teacher = f"{name}-teacher"
            if teacher in systems:
                raise DwellError(f"the system {teacher} would share its folder with the teacher of {name}. Rename it.")
            taught[teacher] = system | {"swept": {}}
            _add_front_ends_like(models, f"like-{teacher}", f"exp/{teacher}/model")
            entry = {
                "trainer": "self-training",
                "source": model,
                "front_end": models.entries[model]["front_end"],
                "train_front_end": f"rough-like-{teacher}",
                "sequence_share": SEQUENCE_SHARE,
                "teacher": teacher,
                "labelled_set": f"model-labelled-{model}",
            }
            models.add(student, entry)
        taught[name] = system | {"model": student}
    return taught
