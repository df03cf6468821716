"""Optional libraries, and the parts of libraries that are not public."""

import pytest

from drift_cloud.errors import RequestError, import_extra


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (None, r"^optional.part is not installed. .* pip install '.\[extra\]'$"),
        ("raise ImportError('libexpat.so.1: cannot open')", r"installed, but cannot be loaded \(libexpat.so.1: cannot"),
        ("raise RuntimeError('Cannot find the library')", r"installed, but cannot be loaded \(Cannot find the"),
        ("import something_it_needs", r"installed, but cannot be loaded \(No module named 'something_it_needs'"),
    ],
)
def test_an_extra_that_will_not_load_is_named_with_the_true_cause(code, message, tmp_path, monkeypatch):
    if code:
        (tmp_path / "optional.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(RequestError, match=message):
        import_extra("optional.part", "extra")
