"""A table gives the track that was written into it, or a refusal whose advice works. Never another number."""

import os

import numpy as np
import pytest

import drift_cloud
from tests.readers.dialects import written

BATCH = 20


def check(dialect, file):
    """Whether it was read without options."""
    file.write_text(dialect.text, "utf-8")
    try:
        found, is_read = drift_cloud.read(file), True
    except ValueError as error:
        assert any(cause in str(error) for cause in dialect.causes), error
        found, is_read = drift_cloud.read(file, **dialect.options), False
    np.testing.assert_array_equal(found.time, dialect.times)
    np.testing.assert_allclose(found.lat, dialect.lat, atol=2e-5, rtol=0)
    np.testing.assert_allclose(found.lon, dialect.lon, atol=2e-5, rtol=0)
    assert len(set(found.id.values)) == 1
    return is_read


@pytest.mark.parametrize("first", range(0, int(os.environ.get("DRIFT_CLOUD_DIALECTS", "80")), BATCH))
def test_any_dialect_gives_the_track(first, tmp_path):
    for seed in range(first, first + BATCH):
        dialect = written(seed)
        try:
            check(dialect, tmp_path / "buoy.txt")
        except (AssertionError, ValueError) as error:
            error.add_note(f"Seed {seed}, with {dialect.options}:\n{dialect.text[:600]}")
            raise
