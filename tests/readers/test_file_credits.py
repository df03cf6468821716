"""The credits in a file's global attributes."""

import numpy as np
import pytest

from drift_cloud.files.array import Attributes
from drift_cloud.readers.credits import credits_in


@pytest.mark.parametrize(
    ("attrs", "expected"),
    [
        ({"institution": b"OSI SAF", "creator_name": "OSI SAF", "title": "Ice"}, ["Produced by OSI SAF."]),
        ({"title": "Ice (copyright EUMETSAT)"}, ["Ice (copyright EUMETSAT)."]),
        ({"Author": "Bremen, A. B. [a.b@example.org],\n C <c@example.org>"}, ["Produced by Bremen, A. B., C."]),
        ({"license": "https://me:word@example.org/by/4.0/?token=abc"}, ["Licence: https://example.org/by/4.0/"]),
        ({"license": "<b>Free</b> and/or open (/home/me/LICENSE) s3://b/k C:\\me\\a"}, ["Licence: Free and/or open."]),
        ({"institution": "unknown", "author": "me@example.org", "license": np.arange(3), "copyright": " "}, []),
    ],
)
def test_credits_are_plain_sentences_with_nothing_private(attrs, expected):
    assert credits_in(Attributes(attrs)) == expected


def test_a_long_text_is_cut():
    (sentence,) = credits_in(Attributes({"acknowledgment": "We thank them. " * 10_000}))
    assert 400 < len(sentence) <= 500
