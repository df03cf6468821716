"""The missions: those of Lavergne and Down (2023, Table 1), with SMMR, SSM/I F08 and AMSR3 (SAGE ATBD 2026, 3)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Literal


@dataclass(frozen=True)
class Instrument:
    """Channels are labelled by nominal frequency and polarisation: AMSR's 18.7 and 36.5 GHz are 19 and 37."""

    name: str
    channels: tuple[str, ...]
    tracked_channels: tuple[str, ...]
    pole_hole_latitude: float
    pair_days: int = 1
    tracks_in_summer: bool = False
    uncertainty_class: str = "ssmi"
    # Whose model of the air and the sea serves: that of Wentz (1997), or of Wentz and Meissner (2000).
    atmosphere: Literal["ssmi", "amsr"] = "ssmi"
    incidence_degrees: float = 53.1
    # The mean width of the footprint near 19 GHz, the widest that ice type needs.
    footprint_km: float = 55.0
    # A sentence on the numbers that are borrowed from another instrument, for the stores and for the user.
    assumed: str = ""


@dataclass(frozen=True)
class Sensor:
    """One instrument on one satellite. `last_day` is None where the imagery goes on past the published record."""

    name: str
    instrument: Instrument
    tracked_channels: tuple[str, ...]
    first_day: date
    last_day: date | None

    def attrs(self) -> dict[str, str]:
        """What a store says of it, for `sensor_of`."""
        is_stated = self.name not in SENSORS and self.instrument.name in INSTRUMENTS
        return {"sensor": self.name} | ({"instrument": self.instrument.name} if is_stated else {})

    def flew_between(self, first: date, last: date) -> bool:
        return self.first_day <= last and first <= (self.last_day or date.max)

    def channel_label(self, text: str) -> str:
        """The label of a channel that may be typed as `37h` or, for AMSR, `36H`."""
        label = text.strip().upper().lstrip("0")
        alias = {"18": "19", "36": "37", "24": "23"}.get(label[:-1], "") + label[-1:]
        return alias if label not in self.instrument.channels and alias in self.instrument.channels else label


def _both(*frequencies: int) -> tuple[str, ...]:
    return tuple(f"{frequency}{polarisation}" for frequency in frequencies for polarisation in "HV")


_AMSR: dict[str, Any] = {
    "tracks_in_summer": True,
    "uncertainty_class": "amsr",
    "atmosphere": "amsr",
    "incidence_degrees": 55.0,
    "footprint_km": 22.0,
}
_SMMR: dict[str, Any] = {"pair_days": 2, "atmosphere": "amsr", "incidence_degrees": 50.3, "footprint_km": 48.0}
SMMR = Instrument("SMMR", _both(6, 10, 18, 21, 37), _both(37), 84.0, **_SMMR)
SSMI = Instrument("SSM/I", (*_both(19), "22V", *_both(37, 85)), _both(85), 87.0)
SSMIS = Instrument("SSMIS", (*_both(19), "22V", *_both(37, 91)), _both(91), 89.0)
AMSRE = Instrument("AMSR-E", _both(6, 10, 19, 23, 37, 89), _both(37), 89.5, **_AMSR)
AMSR2 = Instrument("AMSR2", _both(6, 7, 10, 19, 23, 37, 89), _both(37), 89.5, **_AMSR)
AMSR3 = replace(
    AMSR2,
    name="AMSR3",
    assumed="AMSR2's uncertainties, pole hole, incidence, footprint and ice signatures are assumed for AMSR3",
)
# It does not count as AMSR, so it serves neither the wind model's fit nor the methods of ice type that need AMSR.
UNLISTED = replace(
    SSMI,
    name="unlisted",
    channels=(),
    tracked_channels=(),
    assumed="this is not a known sensor, and has no instrument in the run file, so SSM/I's uncertainties, pole hole "
    "at 87 degrees, incidence, footprint and atmosphere are assumed, and it is not tracked in summer",
)
INSTRUMENTS = {instrument.name: instrument for instrument in (SMMR, SSMI, SSMIS, AMSRE, AMSR2, AMSR3)}

SENSORS = {
    sensor.name: sensor
    for sensor in (
        Sensor("smmr-ni07", SMMR, _both(37), date(1978, 10, 25), date(1987, 8, 20)),
        # F08's 85 GHz channels failed early.
        Sensor("ssmi-f08", SSMI, _both(37), date(1987, 7, 9), date(1991, 12, 31)),
        Sensor("ssmi-f10", SSMI, _both(85), date(1991, 1, 7), date(1997, 11, 14)),
        Sensor("ssmi-f11", SSMI, _both(85), date(1992, 1, 1), date(1999, 12, 31)),
        Sensor("ssmi-f13", SSMI, _both(85), date(1995, 5, 3), date(2008, 12, 31)),
        Sensor("ssmi-f14", SSMI, _both(85), date(1997, 5, 7), date(2008, 8, 23)),
        Sensor("ssmi-f15", SSMI, _both(85), date(2000, 2, 28), date(2006, 7, 31)),
        Sensor("ssmis-f16", SSMIS, _both(91), date(2005, 11, 20), None),
        Sensor("ssmis-f17", SSMIS, _both(91), date(2006, 12, 14), None),
        Sensor("ssmis-f18", SSMIS, _both(91), date(2010, 3, 8), None),
        Sensor("amsr-aq", AMSRE, _both(37), date(2002, 6, 1), date(2011, 10, 4)),
        Sensor("amsr2-gw1", AMSR2, _both(37), date(2012, 7, 23), None),
        # A vector needs two days of one sensor, so a record that goes on with this must share a day with AMSR2.
        Sensor("amsr3-gw", AMSR3, _both(37), date(2025, 6, 29), None),
    )
}


def sensor_named(name: str, instrument: str | None = None) -> Sensor:
    """A mission of the table, or else one that carries this of the `INSTRUMENTS`, or else an unlisted one."""
    carried = INSTRUMENTS.get(instrument or "", UNLISTED)
    return SENSORS.get(name) or Sensor(name, carried, carried.tracked_channels, date.min, None)


def sensor_of(attrs: Mapping[Any, Any]) -> Sensor:
    """That of a store of maps or of vectors, from its attributes."""
    return sensor_named(str(attrs.get("sensor")), str(attrs.get("instrument")))
