"""Whose data a store was made from: what runs have recorded of its file inputs, and the sentences to show for that."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from drift_cloud.stores.store import Store

# JSON, by input: the credit that is `stated` in the run file or the catalog, and the sentences from its `files`.
CREDITS = "credits"
_MOST_FROM_FILES = 12

# Both tables go by a word that marks the provider. These licences want a set sentence.
_SET_SENTENCES = {
    ("osisaf", "osi saf", "osi-4", "ice_conc_", "ice_drift_"): "Contains data © EUMETSAT, from the OSI SAF.",
    ("era5",): "Contains modified Copernicus Climate Change Service information (ERA5).",
}
_PROVIDERS = _SET_SENTENCES | {
    ("csu",): "Brightness temperatures are from Colorado State University.",
    ("gw1am2",): "AMSR2 brightness temperatures are from JAXA.",
    ("ggwam3", "amsr3"): "AMSR3 brightness temperatures are from JAXA.",
    ("nsidc", "g02202"): "Contains data from NSIDC.",
    ("bremen", "asi-amsr"): "Contains concentration from the University of Bremen.",
}


def credits_of(store: Store) -> dict[str, list[str]]:
    """For each of the store's file inputs, by its name, the sentences that credit it. A list may be empty."""
    recorded = _recorded(store)
    is_simulated = "simulated" in str(store.attrs.get("comment", "")).lower()
    credited = {}
    for name, paths in store.sources.items():
        if isinstance(paths, str):
            continue
        if name in recorded:
            own = [*filter(None, [recorded[name]["stated"]]), *recorded[name]["files"]]
            known = _matching(_SET_SENTENCES, [name, *own])
        else:
            # An earlier release made the store, so only the names can tell.
            own, known = [], _matching(_PROVIDERS, [name, *paths])
        # Simulated files bear the agencies' names, but are not theirs.
        credited[name] = list(dict.fromkeys(own if is_simulated else known + own))
    return credited


def acknowledgment(store: Store) -> dict[str, str]:
    """The same as an attribute for an exported file, if there are any."""
    sentences = dict.fromkeys(sentence for each in credits_of(store).values() for sentence in each)
    return {"acknowledgment": " ".join(sentences)} if sentences else {}


def credits_attribute(store: Store | None, stated: Mapping[str, str], found: Mapping[str, Sequence[str]]) -> str:
    """What a store is to record, by input. What its files once said stays, since they may have been pruned."""
    recorded = _recorded(store) if store else {}
    for name, credit in stated.items():
        # A copyright that differs only in its year is the same one.
        sentences: dict[str, str] = {}
        for sentence in (*recorded.get(name, {}).get("files", ()), *found[name]):
            sentences.setdefault(re.sub(r"\b(19|20)\d\d\b", "", sentence), sentence)
        recorded[name] = {"stated": credit, "files": list(sentences.values())[:_MOST_FROM_FILES]}
    return json.dumps(recorded, sort_keys=True)


def _recorded(store: Store) -> dict[str, Any]:
    return dict(json.loads(store.attrs.get(CREDITS, "{}")))


def _matching(table: Mapping[tuple[str, ...], str], texts: Sequence[str]) -> list[str]:
    text = " ".join(texts).lower()
    return [sentence for words, sentence in table.items() if any(word in text for word in words)]
