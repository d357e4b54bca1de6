"""Model folders, opened with other search settings."""

from dwell.api.system import System
from dwell.store.model_folder import read_manifest


def open_system(folder, **changes):
    manifest = read_manifest(folder)
    return System(folder, manifest=manifest._replace(options=manifest.options.changed(**changes)))
