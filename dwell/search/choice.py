"""The one place that asks which search a model needs."""

from dwell.duration.statistics import DwellStatistics
from dwell.models.acoustic import AcousticModel
from dwell.search.frame_sync.search import FrameSyncSearch
from dwell.search.interface import Search
from dwell.search.options import SearchOptions


def make_search(model: AcousticModel, options: SearchOptions, statistics: DwellStatistics | None = None) -> Search:
    if not model.is_segment_model:
        return FrameSyncSearch(model, options, statistics)
    from dwell.search.segmental.search import SegmentalSearch  # Other models start sooner without it.

    return SegmentalSearch(model, options, statistics)
