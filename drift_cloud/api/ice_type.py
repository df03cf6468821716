"""`ice_type`: the point-wise retrievals on a Dataset."""

import os
import re

import numpy as np
import xarray as xr

from drift_cloud.analysis.geometry import grid_of
from drift_cloud.errors import RequestError, suggestion
from drift_cloud.files.locations import absolute
from drift_cloud.files.opening import InputFile, with_file
from drift_cloud.flags import TypeFlag, flag_attributes
from drift_cloud.grids import pole_sign
from drift_cloud.land import is_land
from drift_cloud.readers.signatures import read_samples
from drift_cloud.science.ice_type.retrievals import Asimir, Ecice, Retrieval
from drift_cloud.science.ice_type.settings import FREEZING_MONTHS, AsimirSettings, EciceSettings
from drift_cloud.sensors import SENSORS

_METHODS: dict[str, type[Retrieval]] = {"ecice": Ecice, "asimir": Asimir}
_OTHER_INPUTS = ("backscatter", "t2m", "sst", "tcwv", "tclw", "wind_speed", "u10", "v10", "snow_depth")
_OTHER_IMAGERS = re.compile(
    r"ssm.?i|smmr|nimbus|dmsp|cm saf|nsidc.?00(01|80)|(?<![a-z\d])f[01]\d(?![a-z\d])", re.IGNORECASE
)
_OTHER_FREQUENCIES = ("21", "22", "85", "91")


def ice_type(observations: xr.Dataset, method: str, *, samples: str | os.PathLike[str] | None = None) -> xr.Dataset:
    """Retrieve the concentration and type of the ice at each point.

    Args:
        observations: As `read` returns them: AMSR's `tb` in K with `channel`, a time, and positions or a grid. ECICE
            also uses `backscatter` (dB), and ASIMIR `t2m` and `sst` (K), `tcwv` and `tclw` (kg/m²), `u10` and `v10`
            (m/s) and `snow_depth` (m), where they are given.
        method: "ecice" or "asimir".
        samples: A table from which ECICE draws its signatures, in place of its own.

    Returns:
        `concentration` and `multiyear_fraction`, as shares of the cell, and the method's other results, all in the
        input's shape. They are NaN on land, outside the freezing season and where the retrieval fails, and
        `status_flag` says which.

    Raises:
        ValueError: For an unknown method, for lacking channels, time or positions, for unreadable samples, or for
            another sensor than AMSR without `samples`. Its attributes, channels or dates tell which sensor it is.

    Example:
        >>> point = {"channel": ["19V", "37H", "37V"], "lon": 0.0, "lat": 88.0, "time": np.datetime64("2020-01-15")}
        >>> old_ice = xr.Dataset({"tb": (("channel", "point"), [[235.7], [189.8], [203.8]])}, point)
        >>> bool(drift_cloud.ice_type(old_ice, "ecice").multiyear_fraction > 0.8)
        True
    """
    method = method.lower()
    kind = _METHODS.get(method)
    if kind is None:
        raise RequestError(f"there is no point-wise method '{method}'. {suggestion(method, _METHODS)}")
    if samples is not None and kind is not Ecice:
        raise RequestError("only ecice takes samples")
    if "tb" not in observations or "channel" not in observations["tb"].dims or "time" not in observations.variables:
        raise RequestError("ice_type needs tb with a channel dimension, and a time, as read gives them")
    labels = [SENSORS["amsr2-gw1"].channel_label(str(label)) for label in observations["channel"].values]
    if lacking := [label for label in kind.essential_channels if label not in labels]:
        raise RequestError(f"{method} needs the channels {', '.join(lacking)} too")
    if samples is None and (sign := _sign_of_another_imager(observations, labels)):
        advice = "Give samples from that sensor." if kind is Ecice else "Use ecice, with samples from that sensor."
        raise RequestError(f"{method} knows only AMSR's signatures, but these observations {sign}. {advice}")
    template = observations["tb"].isel(channel=0, drop=True)

    def spread(values: xr.DataArray) -> np.ndarray:
        if not set(values.dims) <= set(template.dims):
            raise RequestError(f"{values.name} does not lie along the dimensions of tb")
        return np.asarray(values.variable.set_dims(template.sizes).transpose(*template.dims).values)

    fields = {label: spread(observations["tb"].isel(channel=index)) for index, label in enumerate(labels)}
    fields |= {name: spread(observations[name]) for name in _OTHER_INPUTS if name in observations}
    if {"u10", "v10"} <= fields.keys():
        fields.setdefault("wind_speed", np.hypot(fields["u10"], fields["v10"]))
    longitude, latitude = map(spread, _positions(observations))
    month, located = spread(observations["time"].dt.month), np.isfinite(longitude + latitude)
    land = is_land(np.nan_to_num(longitude), np.nan_to_num(latitude)) * TypeFlag.LAND_OR_COAST
    drawn = {} if samples is None else with_file(InputFile(absolute(samples)), read_samples)
    results = {name: np.full(template.shape, np.nan, np.float32) for name in kind.outputs}
    results["status_flag"] = np.zeros(template.shape, np.int16)
    for hemisphere, months in FREEZING_MONTHS.items():
        if (mine := located & np.isfinite(month) & (latitude * pole_sign(hemisphere) > 0)).any():
            retrieve = (
                Ecice(hemisphere, EciceSettings(), drawn) if kind is Ecice else Asimir(hemisphere, AsimirSettings())
            )
            excluded = land[mine] | ~np.isin(month[mine], months) * TypeFlag.OUTSIDE_FREEZING_SEASON
            for name, values in retrieve({name: field[mine] for name, field in fields.items()}, excluded).items():
                results[name][mine] = values
    attrs = kind.outputs | {"status_flag": flag_attributes(TypeFlag)}
    variables = {name: (template.dims, values, attrs[name]) for name, values in results.items()}
    return xr.Dataset(variables, template.coords, {"title": f"Ice type by {method.upper()}"})


def _sign_of_another_imager(observations: xr.Dataset, labels: list[str]) -> str | None:
    for value in observations.attrs.values():
        if isinstance(value, str) and _OTHER_IMAGERS.search(value) and not re.search("amsr", value, re.IGNORECASE):
            return f"are marked '{value}'"
    if foreign := [label for label in labels if label[:-1] in _OTHER_FREQUENCIES]:
        return f"have the channel {foreign[0]}"
    if (observations["time"] < np.datetime64(SENSORS["amsr-aq"].first_day)).any():
        return "are older than AMSR-E"
    return None


def _positions(observations: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    if "lon" in observations.variables and "lat" in observations.variables:
        return observations["lon"], observations["lat"]
    x, y = xr.broadcast(observations["xc"], observations["yc"]) if "xc" in observations.variables else (None, None)
    if x is None or y is None:
        raise RequestError("ice_type needs lat and lon, or a grid")
    longitude, latitude = grid_of(observations).unproject(x.values, y.values)
    return x.copy(data=longitude), x.copy(data=latitude)
