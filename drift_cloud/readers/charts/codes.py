"""What SIGRID-3's codes say of one polygon (JCOMM Technical Report 23, version 3.0)."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from drift_cloud.science.fusion.source_errors import chart_classes

# The columns of each part of the ice, the thickest first: its concentration, stage and form.
_PARTS = ("CA", "SA", "FA"), ("CB", "SB", "FB"), ("CC", "SC", "FC")
FORM_COLUMNS = "FA", "FB", "FC", "FP", "CF"
COLUMNS = "POLY_TYPE", "CT", "CD", "SD", "FP", "CF", *(column for part in _PARTS for column in part)
UNKNOWN = "99"

# The least and the most tenths. Earlier versions have 00 and 55 for no ice, and bergy water holds no sea ice.
TENTHS = (
    {f"{least}{most}": (least, most) for least in range(1, 9) for most in range(least + 1, 10)}
    | {f"{least}1": (least, 10) for least in range(2, 10)}
    | {f"{tenths}0": (tenths, tenths) for tenths in range(10)}
    | {"01": (0, 1), "02": (0, 0), "55": (0, 0), "92": (10, 10), "98": (0, 0)}
)
# Residual ice (94) has survived a summer, and so is multiyear in the age record too. Glacier ice is of no age class.
_STAGES = {
    "young_fraction": {"81", "82", "83", "84", "85"},
    "first_year_fraction": {"86", "87", "88", "89", "91", "93"},
    "multiyear_fraction": {"94", "95", "96", "97"},
}
_GLACIER, _FAST = "98", "08"
_KNOWN_STAGES = {_GLACIER}.union(*_STAGES.values())
_NOT_GIVEN = math.nan, math.nan
_VERY_CLOSE = 0.95


class _Part(NamedTuple):
    """`tenths` is NaN if the chart does not give it."""

    tenths: float
    stage: str
    form: str


def plain_code(cell: object) -> str:
    """With its leading zero, whether it was saved as text or as a number. An unused field gives ""."""
    text = str(cell).strip().upper().removesuffix(".0")
    if text in ("NONE", "NAN", "-9", "-9-9", "-", "--"):
        return ""
    return text.zfill(len(text) + len(text) % 2) if text.isdigit() else text


def is_sea(codes: Mapping[str, str]) -> bool:
    """Land, ice shelves and areas without data are not."""
    return codes["POLY_TYPE"][:1] in ("I", "W") if codes["POLY_TYPE"] else bool(codes["CT"])


def gives_form(codes: Mapping[str, str]) -> bool:
    return any(codes[column][:2] not in ("", UNKNOWN) for column in FORM_COLUMNS)


def quantities(codes: Mapping[str, str], chart_gives_forms: bool) -> dict[str, float]:
    """Shares of a sea polygon's area, NaN where they are not given, and the uncertainty of its concentration."""
    is_water = codes["POLY_TYPE"].startswith("W")
    least, most = TENTHS.get(codes["CT"], (0, 0) if is_water else _NOT_GIVEN)
    total = (least + most) / 20
    parts = _parts(codes, least, most)
    # An iceberg or a glacier's tongue that is drawn as a polygon is neither sea ice nor water.
    if least > 0 and all(part.stage == _GLACIER for part in parts):
        total = math.nan
    if not total > 0:
        return dict.fromkeys(["concentration", *_STAGES, "fast_ice_fraction", "uncertainty"], total)
    found = {name: total * _share_of_stages(parts, stages) for name, stages in _STAGES.items()}
    fast = _fast_share(codes, parts, total) if chart_gives_forms else math.nan
    # Fusion's classes keep 10/10 for fast ice. Drift ice of 10/10 is very close ice, whose leads a chart omits.
    by_class = chart_classes(np.array(total if fast == 1 else min(total, _VERY_CLOSE)))[1]
    uncertainty = max(float(by_class), (most - least) / 20)
    return {"concentration": total, **found, "fast_ice_fraction": total * fast, "uncertainty": uncertainty}


def _parts(codes: Mapping[str, str], least: float, most: float) -> list[_Part]:
    """All of a polygon's ice, whose total lies between `least` and `most` tenths. CN's trace counts for nothing."""
    parts, most_given = [], 0.0
    for amount, stage, form in ([codes[column] for column in columns] for columns in _PARTS):
        low, high = TENTHS.get(amount, _NOT_GIVEN)
        # Some services fill unused fields with 99, or with the codes for no ice.
        if high != 0 and (amount or stage or form not in ("", UNKNOWN)) and not amount == stage == UNKNOWN:
            parts.append(_Part((low + high) / 2, stage, form))
            most_given += high
    # What the parts leave of the total is of the stage in CD, which some services call SD.
    further = _Part(math.nan, codes["CD"] or codes["SD"], "")
    if further.stage in _KNOWN_STAGES or not parts or most_given < least:
        parts.append(further)
    # Beside a total of 9+, the parts add up to ten.
    rest = (most if least == 9 else (least + most) / 2) - np.nansum([part.tenths for part in parts])
    lacking = [part for part in parts if math.isnan(part.tenths)]
    if rest <= 0:
        return [part for part in parts if part not in lacking]
    if len(lacking) == 1:
        return [part._replace(tenths=rest) if part in lacking else part for part in parts]
    return parts


def _share_of_stages(parts: Sequence[_Part], stages: Collection[str]) -> float:
    if any(part.stage not in _KNOWN_STAGES for part in parts):
        return math.nan
    return _share(parts, [part.stage in stages for part in parts])


def _fast_share(codes: Mapping[str, str], parts: Sequence[_Part], total: float) -> float:
    """Floes that are frozen into fast ice keep their own form, so unbroken ice with any fast part is all fast."""
    if total >= _VERY_CLOSE and any(codes[column][:2] == _FAST for column in FORM_COLUMNS):
        return 1.0
    return _share(parts, [part.form == _FAST for part in parts])


def _share(parts: Sequence[_Part], chosen: Sequence[bool]) -> float:
    """Of the ice. If all the parts are chosen, or none, their amounts need not be known."""
    if all(chosen) or not any(chosen):
        return float(chosen[0])
    tenths = np.array([part.tenths for part in parts])
    return float(tenths[chosen].sum() / tenths.sum())
