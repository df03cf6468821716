"""Where a concentration file has land: from a mask, from flags, or from codes among the values."""

import re

import numpy as np

from drift_cloud.files.array import Array
from drift_cloud.files.container import Container
from drift_cloud.readers.cf.layout import Layout

_LAND_WORDS = re.compile(r"^(over_)?(land|lakes?|coast(al|line)?)(_mask)?$")
_MASKS = ("land", "land_mask", "status_flag", "cdr_supplementary/surface_type_mask")
_NSIDC_CODES = {251: "pole_hole", 252: "lakes", 253: "coast", 254: "land", 255: "missing"}
# The fraction that one count stood for, in the products that keep codes among their values.
_LOST_SCALES = (0.004, 0.01)


def land_beside(container: Container, layout: Layout, step: int) -> np.ndarray | None:
    for array in (container[name] for name in _MASKS if name in container):
        if array.attrs.text("standard_name") == "land_binary_mask":
            return np.asarray(layout.read(array, step, "codes") == 1)
        for kind in ("flag_masks", "flag_values"):
            if codes := _land_codes(_meanings(array, kind)):
                flags = layout.read(array, step, "codes")
                if kind == "flag_values":
                    return np.isin(flags, codes)
                return np.asarray(np.nan_to_num(flags).astype(np.int64) & np.bitwise_or.reduce(codes) != 0)
    return None


def codes_within(
    array: Array, fractions: np.ndarray, fraction_a_unit: float, usual: dict[int, str] | None = None
) -> tuple[np.ndarray, np.ndarray | None] | None:
    """Which of a map's values are codes, and which of those are land, if it has codes.

    A file that was saved again has lost its packing. NSIDC's land is then 1.016, which could pass for full ice.
    """
    stated = _meanings(array, "flag_values") or usual
    over = fractions > 1.0001
    if (array.is_packed or array.holds_integers) and not array.is_repacked:
        scales = [fraction_a_unit * float(array.attrs.get("scale_factor", 1))]
    else:
        scales = [*_LOST_SCALES, fraction_a_unit]
    meanings, high = stated or _NSIDC_CODES, fractions[over]
    matches = {scale: np.abs(high[:, None] / scale - list(meanings)).min(axis=1, initial=1) < 0.01 for scale in scales}
    scale = max(scales, key=lambda scale: matches[scale].sum())
    # Without a table, a retrieval that overshoots is told from codes by its other values above 1.
    if not stated and not (high.size and matches[scale].all()):
        return None
    is_code = np.zeros(fractions.shape, bool)
    is_code[over] = matches[scale]
    found = np.where(is_code, np.rint(fractions / scale), -1)
    inland = [code for code in _land_codes(meanings) if "land" in meanings[code]]
    # With its coasts alone, a map has had the land behind them blanked.
    is_blanked = inland and not np.isin(found, inland).any() and np.isnan(fractions).any()
    return is_code, np.isin(found, _land_codes(meanings)) if _land_codes(meanings) and not is_blanked else None


def _meanings(array: Array, kind: str) -> dict[int, str]:
    words, codes = array.attrs.text("flag_meanings").lower().split(), np.ravel(array.attrs.get(kind, ()))
    if codes.dtype.kind not in "iuf" or len(words) != len(codes):
        return {}
    # netCDF3 has only signed bytes.
    unsigned = codes.dtype == np.int8 and (array.attrs.text("_Unsigned") == "true" or not array.holds_integers)
    return dict(zip((codes.astype(np.uint8) if unsigned else codes).astype(int).tolist(), words, strict=True))


def _land_codes(meanings: dict[int, str]) -> list[int]:
    return [code for code, meaning in meanings.items() if _LAND_WORDS.match(meaning)]
