import h5py
import pytest

from drift_cloud.errors import UnreadableFileError
from drift_cloud.files.opening import InputFile, with_file
from drift_cloud.readers import formats
from tests.service import content


@pytest.fixture
def file(tmp_path):
    content("concentration", 0).to_netcdf(tmp_path / "sound.nc")
    return InputFile(str(tmp_path / "sound.nc"))


@pytest.mark.parametrize("mistake", [KeyError, TypeError, IndexError, AttributeError])
def test_a_mistake_in_a_reader_is_not_blamed_on_the_file(mistake, file):
    def options_that_fail(*_):
        raise mistake("units")

    broken = type("Options", (), {"__getattr__": options_that_fail})()
    with pytest.raises(UnreadableFileError) as caught:
        with_file(file, lambda container: formats.coverage(container, broken))
    assert f"sound.nc: was not understood ({mistake.__name__}: " in str(caught.value)
    assert "drift_cloud.readers" in str(caught.value) and "damaged" not in str(caught.value)


def test_damage_that_hdf5_calls_a_key_error_is_the_files(file):
    with h5py.File(file.url) as opened:
        header = h5py.h5o.get_info(opened["ice_conc"].id).addr
    with open(file.url, "r+b") as stream:
        stream.seek(header)
        stream.write(b"\xff" * 8)
    with pytest.raises(UnreadableFileError, match=r"sound.nc: cannot be read"):
        with_file(file, lambda container: container["ice_conc"])
