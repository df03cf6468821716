"""The comparison on which the tests of reruns, faults and clusters rest."""

import pytest
import zarr

from tests.helpers import assert_same_stores


@pytest.mark.parametrize(
    ("variable", "cell"), [("tb/amsr2-gw1.zarr/tb", (3, 1, 432, 432)), ("wind.zarr/wind_x", (3, 72, 72))]
)
def test_stores_that_differ_in_one_number_are_not_the_same(variable, cell, service, first_four_days):
    zarr.open_array(service.output / "nh" / variable)[cell] += 1
    with pytest.raises(AssertionError, match="Differing data variables"):
        assert_same_stores(first_four_days.output, service.output)
