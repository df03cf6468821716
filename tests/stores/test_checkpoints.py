import numpy as np

from drift_cloud.files.locations import Location
from drift_cloud.stores.checkpoints import Checkpoints


def test_a_state_comes_back_and_its_blank_parts_take_no_room(tmp_path):
    checkpoints, noise = Checkpoints(Location(str(tmp_path / "age.zarr"))), np.random.default_rng(0).random(5000)
    state = {"noise": noise, "blank": np.zeros((500, 90)), "count": np.array(3), "none": np.zeros((7, 0))}
    checkpoints.save(737000, 5, state)
    file = checkpoints.file(737000, 5)
    np.testing.assert_equal(checkpoints.load(file), state)
    content = bytearray(file.read_bytes())
    assert len(content) < 1.2 * noise.nbytes
    content[1000] ^= 1
    file.write_bytes(bytes(content))
    assert checkpoints.load(file) is None
