"""Stores hold these hashes, so a change to any would remake every day. The values are from the second release."""

from types import SimpleNamespace

import numpy as np

from drift_cloud.pipeline.planning.keys import InputKeys, next_checkpoint_id, redone_output_id, text_digest
from drift_cloud.products.product import Need


def test_input_keys_and_output_ids():
    def digests(need, steps):
        return np.where(steps < 737002, steps, 0).astype(np.uint64)

    needs = (Need("imagery", offsets=(-1, 0)), Need("masks", period=range(1, 13), essential=False))
    product = SimpleNamespace(name="tb/amsr2-gw1", private_settings=("channels",), recurrent=False, needs=needs)
    keys = InputKeys.of(product, np.array([737000, 737003]), digests, 2, {"sigma_km": 8.5, "channels": {"37H": ""}})
    assert keys.own.tolist() == [0x91E218E1B65CE642, 0x305A0309822D27BF]
    assert keys.output_ids.tolist() == [0x83249EB4336FA61A, 0x7E30EB6F27134D42]
    assert keys.has_input.tolist() == [True, False]


def test_the_ids_of_checkpoints_redone_days_and_texts():
    assert next_checkpoint_id(0, 5) == 0x1879B27BA499B8DA
    assert next_checkpoint_id(7, 5, ["b/y.nc", "a/x.nc"]) == 0xF874F3ECAF655387
    assert redone_output_id(5, 7) == 0x731231627D032712
    assert text_digest("ice") == 0x2E96966B7318700B
