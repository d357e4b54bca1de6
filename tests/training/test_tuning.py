import pytest

from dwell.store.model_folder import read_manifest
from support.files import stage


@pytest.mark.parametrize(
    ("widen", "given", "wanted"),
    [("true", (10, 1), (12, 3)), ("false", (10, 1), (10, 1)), ("true", (14, 3000), (14, 3000))],
)
def test_only_a_search_that_loses_words_is_widened(demo, demo_features, tmp_path, widen, given, wanted):
    parts = [demo / "exp/mono/model" / part for part in ("lang", "acoustic", "durations", "graph")]
    flags = [f"--widen={widen}", f"--beam={given[0]}", f"--max-active={given[1]}", "--min-active=0"]
    stage("tune_system", *flags, *parts, demo_features / "standard", "model", cwd=tmp_path)
    pruning = read_manifest(tmp_path / "model").options.pruning
    assert (pruning.beam, pruning.max_active) == wanted
