"""All that is public is documented in full, with examples that run on the small simulated service."""

import doctest
import inspect

import numpy as np
import pytest
import xarray as xr

import drift_cloud
from drift_cloud.api.accessor import SeaIceAccessor

PUBLIC = {name: getattr(drift_cloud, name) for name in drift_cloud.__all__}
PUBLIC |= {name: method for name, method in vars(SeaIceAccessor).items() if not name.startswith("_")}


@pytest.mark.parametrize("name", PUBLIC)
@pytest.mark.slow
def test_the_docstring_is_whole_and_its_example_runs(name, first_four_days, monkeypatch):
    text = inspect.getdoc(PUBLIC[name])
    assert all(f"{heading}:\n" in text for heading in ("Returns", "Raises", "Example"))
    assert all(f"{argument}: " in text for argument in inspect.signature(PUBLIC[name]).parameters.keys() - {"self"})
    monkeypatch.chdir(first_four_days.folder)
    setting = "" if name in drift_cloud.__all__ else inspect.getdoc(SeaIceAccessor)
    names = {"drift_cloud": drift_cloud, "np": np, "xr": xr}
    result = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(f"{setting}\n\n{text}", names, name, None, 0)
    )
    assert (result.failed, ">>>" in text) == (0, True)
