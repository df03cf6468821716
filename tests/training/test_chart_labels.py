"""Ice charts as the U-Net's labels."""

from datetime import date

import numpy as np
import pytest
from shapely import box

from drift_cloud.errors import RequestError
from drift_cloud.grids import Grid, ease2
from drift_cloud.training.chart_labels import CLASSES, charts_by_day, classes_on
from tests.gis_files import write_chart

LABELS = {
    "POLY_TYPE=W": "open_water",
    "CT=01 SA=99": "open_water",
    "CT=12 SA=87": "first_year_ice",
    "CT=90 CA=20 SA=95 CB=30 SB=87 CC=40 SC=84": "young_ice",
    "CT=91 CA=60 SA=97 CB=40 SB=87": "multiyear_ice",
    "CT=79 SA=95 SB=87": None,
    "CT=92 SA=99 FA=08": None,
    "POLY_TYPE=N": None,
}


@pytest.mark.parametrize("hemisphere", ["nh", "sh"])
def test_the_largest_share_is_the_class_and_unknown_ice_has_none(tmp_path, hemisphere):
    grid = Grid(ease2(hemisphere, 25).crs, 5.0, 5.0, 10.0, 10.0, (1, len(LABELS)))
    eggs = [(box(1e4 * column, 0, 1e4 * (column + 1), 1e4), codes) for column, codes in enumerate(LABELS)]
    write_chart(tmp_path / "west_20200106.shp", dict(eggs[:3]), grid.crs)
    write_chart(tmp_path / "east_20200106.shp", dict(eggs[3:]), grid.crs)
    write_chart(tmp_path / "east_20200113.shp", dict(eggs[3:]), grid.crs)
    files = charts_by_day(str(tmp_path), hemisphere)
    assert files.keys() == {date(2020, 1, 6), date(2020, 1, 13)}
    (found,) = classes_on(grid, files[date(2020, 1, 6)], 0.15)
    assert [None if np.isnan(index) else CLASSES[int(index)] for index in found] == list(LABELS.values())
    with pytest.raises(RequestError, match="holds no ice chart of the hemisphere"):
        charts_by_day(str(tmp_path), "sh" if hemisphere == "nh" else "nh")
