"""The trackers, by the name that a run file or `track` gives."""

from drift_cloud.science.tracking.cmcc import Image, Motion, track_cmcc, track_in_two_steps
from drift_cloud.science.tracking.refined.tracker import track_refined
from drift_cloud.science.tracking.settings import TrackingSettings

METHODS = {"cmcc": track_cmcc, "two-step": track_in_two_steps, "refined": track_refined}


def track_pair(start: Image, end: Image, seconds: float, settings: TrackingSettings) -> Motion:
    return METHODS[settings.method](start, end, seconds, settings)
