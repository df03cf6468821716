import pytest

from drift_cloud.pictures import background


@pytest.fixture(autouse=True)
def coarse_land(monkeypatch):
    """Finding the land takes most of a map's time."""
    monkeypatch.setattr(background, "_LAND_PIXELS", 200)
