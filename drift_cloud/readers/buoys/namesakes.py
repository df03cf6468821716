"""Buoys that have the same name in several files: one buoy that goes on, or different ones."""

from __future__ import annotations

import logging
import posixpath
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from drift_cloud.lazy import pd
from drift_cloud.readers.buoys.geometry import Path, continues
from drift_cloud.readers.buoys.identity import file_stem
from drift_cloud.science.buoys.quality import Tracks
from drift_cloud.seasons import DAY_SECONDS

_log = logging.getLogger(__name__)

# The numbers of Iridium, Argos and the WMO are each given to one buoy at a time.
_REGISTERED = re.compile(r"\d{5,}")
_LONGEST_GAP_SECONDS = 3 * DAY_SECONDS


@dataclass(frozen=True)
class _Piece:
    file: str
    path: Path


def joined_tracks(tables: Mapping[str, pd.DataFrame], warns: bool = True) -> Tracks:
    """The rows of several files, in their order. If it `warns`, it names the namesakes that it keeps apart."""
    names = pd.api.types.union_categoricals(_names_apart(tables, warns), sort_categories=True)
    columns = (
        np.concatenate([table[name].to_numpy() for table in tables.values()]) for name in ("seconds", "lon", "lat")
    )
    return Tracks(names.categories.to_numpy(object), names.codes.astype(int), *columns)


def _names_apart(tables: Mapping[str, pd.DataFrame], warns: bool) -> list[pd.Categorical]:
    """The ids of each file's rows, with the file added to a name that also stands for another buoy."""
    ids = {file: pd.Categorical(table["id"]) for file, table in tables.items()}
    files_of, path_of = defaultdict(list), cache(lambda file: Path.of(tables[file]))
    for file, names in ids.items():
        for name in names.unique():
            files_of[name].append(file)
    for name, files in files_of.items():
        is_files_name = any(name == file_stem(file) for file in files)
        is_registered = _REGISTERED.fullmatch(name) and (len(name) == 15 or not is_files_name)
        if len(files) == 1 or is_registered:
            continue
        pieces = [_Piece(file, path_of(file).take(ids[file] == name).in_time) for file in files]
        # A name such as "track" or "1" is too weak to join two pieces across a long gap.
        is_weak = name.startswith(tuple(map(file_stem, files))) or bool(re.fullmatch(r"\d\d?", name))
        buoys = _join(pieces, is_weak)
        if len(buoys) == 1:
            continue
        if warns:
            firsts = (buoy[0].file for buoy in buoys[:2])
            _log.warning("'%s' is not one track in %s and %s, so they are kept apart", name, *firsts)
        for buoy in buoys:
            for piece in buoy:
                ids[piece.file] = ids[piece.file].rename_categories({name: f"{name} ({_place(buoy[0].file, files)})"})
    return list(ids.values())


def _join(pieces: list[_Piece], is_weak: bool) -> list[list[_Piece]]:
    buoys: list[list[_Piece]] = []
    for piece in sorted(pieces, key=lambda piece: piece.path.seconds[0]):
        for buoy in buoys:
            last = max((each.path for each in buoy), key=lambda path: path.seconds[-1])
            is_long_after = piece.path.seconds[0] - last.seconds[-1] > _LONGEST_GAP_SECONDS
            # A file may end with a wild fix.
            ends = (last, last.take(np.arange(max(len(last.seconds) - 1, 1))))
            if any(continues(end, piece.path) for end in ends) and not (is_weak and is_long_after):
                buoy.append(piece)
                break
        else:
            buoys.append([piece])
    return buoys


def _place(file: str, files: list[str]) -> str:
    """A file's path from the folder that it shares with the others."""
    rooted = [f"/{each}" for each in (file, *files)]
    return posixpath.relpath(rooted[0], posixpath.commonpath(rooted))
