"""NSIDC's sea-ice regions (Meier and Stewart 2023, NSIDC-0780), from their meridians, parallels and capes.

Points are (longitude, latitude), and sides are straight in both. Neighbours share each line that crosses water, so
they neither overlap nor leave a gap. Elsewhere a boundary takes any short way over land.
"""

Line = list[tuple[float, float]]

# The three seas that face the Pacific end at the latitude of Prince Patrick Island's western cape.
_SHELF_EDGE = 76.09
_LANDS_END = -123.0, _SHELF_EDGE
_OFF_BARROW = -156.47, _SHELF_EDGE
_OFF_WRANGEL = 178.75, _SHELF_EDGE
_KOTELNY = 138.83, _SHELF_EDGE
_ARCTIC_CAPE = 95.25, 81.22
_GRAHAM_BELL_ISLAND = 65.0, 81.0
_NORTH_SPITSBERGEN = 16.8, 79.2
_NORTH_GREENLAND = -45.0, 79.0
_CAPE_SHERIDAN = -61.6, 82.4
_NORTH_BAFFIN_ISLAND = -79.0, 71.3
_CAPE_CHIDLEY = -64.6, 60.3
_OFF_CAPE_FAREWELL = -45.0, 57.0
_UNIMAK = -164.3, 54.7
_KAMCHATKA = 159.0, 56.0

# Inland points at which regions meet.
_YUKON, _ALASKA, _CHUKOTKA, _KOLYMA = (-128.0, 66.0), (-156.47, 65.0), (178.75, 67.0), (165.0, 65.0)
_YAKUTIA, _PUTORANA, _URALS = (141.2, 68.0), (100.0, 68.0), (65.0, 65.0)
_KEEWATIN, _LABRADOR, _AMUR = (-97.0, 65.0), (-66.0, 54.0), (137.0, 52.0)

# From Cape Bathurst to Banks Island, and across M'Clure Strait.
_AMUNDSEN_GULF = [_YUKON, (-128.0, 70.55), (-125.8, 72.0), (-123.0, 73.0), (-124.7, 74.35), _LANDS_END]
_BERING_STRAIT = [_ALASKA, (-168.08, 65.65), (-169.65, 66.05), (-172.0, 66.2), (-179.0, 66.8), _CHUKOTKA]
_NEW_SIBERIAN_ISLANDS = [_YAKUTIA, (141.2, 72.75), (140.0, 73.4), (140.5, 74.1), _KOTELNY]
# From Cape Chelyuskin along the islands' eastern shores.
_SEVERNAYA_ZEMLYA = [_PUTORANA, (102.0, 76.5), (105.8, 77.5), (104.8, 78.4), (102.6, 79.4), (100.0, 79.7), _ARCTIC_CAPE]
# Over Vaygach and along the spine, to Cape Zhelaniya.
_NOVAYA_ZEMLYA = [_URALS, (60.6, 69.7), (57.2, 70.7), (54.0, 72.0), (58.0, 75.0), (68.6, 76.8), _GRAHAM_BELL_ISLAND]
# By Nordaustlandet, Kvitøya and Alexandra Land to Rudolf Island.
_BARENTS_NORTH = [_NORTH_SPITSBERGEN, (20.0, 79.9), (33.0, 80.2), (46.0, 80.6), (55.0, 81.1), (58.5, 81.8)]
_BARENTS_NORTH += [(63.5, 81.6), _GRAHAM_BELL_ISLAND]
# By Bear Island to the South Cape.
_BARENTS_WEST = [(19.0, 72.0), (19.0, 74.44), (16.6, 76.6), _NORTH_SPITSBERGEN]
_FRAM_STRAIT = [_NORTH_GREENLAND, (-23.0, 80.5), (-18.0, 81.2), (-12.25, 81.4), (11.5, 79.75), (14.0, 79.1)]
_FRAM_STRAIT += [_NORTH_SPITSBERGEN]
_ROBESON_CHANNEL = [_CAPE_SHERIDAN, (-57.0, 81.9), (-55.0, 80.5), _NORTH_GREENLAND]
# The outer capes of Prince Patrick, Brock, Borden, Ellef Ringnes, Meighen and Axel Heiberg, then over Ellesmere.
_QUEEN_ELIZABETH_ISLANDS = [_LANDS_END, (-120.0, 76.4), (-116.4, 77.5), (-113.3, 78.3), (-110.4, 78.75)]
_QUEEN_ELIZABETH_ISLANDS += [(-105.3, 79.3), (-99.8, 80.1), (-93.5, 81.35), (-90.5, 81.8), (-76.0, 82.0)]
_QUEEN_ELIZABETH_ISLANDS += [(-66.0, 82.4), _CAPE_SHERIDAN]
# Down Ellesmere, and across the mouths of Jones Sound, Lancaster Sound and Pond Inlet.
_BAFFIN_SOUNDS = [_CAPE_SHERIDAN, (-74.0, 81.0), (-83.0, 77.2), (-78.5, 76.5), (-80.8, 75.3), (-80.3, 74.6)]
_BAFFIN_SOUNDS += [(-78.2, 73.6), (-76.2, 72.7), _NORTH_BAFFIN_ISLAND]
_FURY_AND_HECLA_STRAIT = [_NORTH_BAFFIN_ISLAND, (-82.5, 70.4), (-82.8, 69.4), (-84.0, 67.3), (-88.0, 66.7), _KEEWATIN]
# Down Baffin Island, and by Resolution Island.
_HUDSON_STRAIT = [_NORTH_BAFFIN_ISLAND, (-70.5, 68.5), (-70.0, 63.7), (-66.2, 62.0), (-64.8, 61.4), _CAPE_CHIDLEY]
_HUDSON_STRAIT += [(-64.5, 58.0), _LABRADOR]
# Across the Strait of Belle Isle, over Newfoundland, and south from Cape Race.
_NEWFOUNDLAND = [_LABRADOR, (-56.3, 51.9), (-56.2, 51.2), (-57.3, 49.4), (-53.9, 47.8), (-53.1, 46.7), (-53.1, 44.0)]
_ALASKA_PENINSULA = [_ALASKA, (-155.5, 58.7), (-158.5, 56.6), (-162.0, 55.5), _UNIMAK]
# By Umnak, Atka, Amchitka, Attu and the Commander Islands to Cape Kamchatsky.
_ALEUTIANS = [_UNIMAK, (-168.5, 53.1), (-174.0, 52.1), (-181.0, 51.45), (-187.0, 52.8), (-194.0, 55.2)]
_ALEUTIANS += [(-197.0, 56.1), _KAMCHATKA]
_KORYAK_COAST = [_KAMCHATKA, (163.5, 60.3), (167.5, 62.2), _KOLYMA]
# From Cape Lopatka by Onekotan, Simushir, Iturup and Kunashir.
_KURILS = [_KAMCHATKA, (156.7, 50.9), (154.7, 49.4), (152.0, 46.95), (147.8, 45.0), (145.5, 43.8)]
# From Hokkaido across La Pérouse Strait, up Sakhalin, and across to the mouth of the Amur.
_SAKHALIN = [(142.8, 43.5), (141.9, 45.5), (142.1, 46.1), (142.7, 50.0), (142.5, 53.2), (140.5, 53.3), _AMUR]
_KOREA = [(127.3, 41.5), (127.3, 36.0)]

_ARCTIC: dict[str, Line] = {
    "central-arctic": [
        *_QUEEN_ELIZABETH_ISLANDS,
        *_ROBESON_CHANNEL,
        *_FRAM_STRAIT,
        *_BARENTS_NORTH,
        *(_ARCTIC_CAPE, _KOTELNY, _OFF_WRANGEL, _OFF_BARROW),
    ],
    "beaufort-sea": [*_AMUNDSEN_GULF, _OFF_BARROW, _ALASKA],
    "chukchi-sea": [*_BERING_STRAIT, _OFF_WRANGEL, _OFF_BARROW],
    "east-siberian-sea": [*_NEW_SIBERIAN_ISLANDS, _OFF_WRANGEL, _CHUKOTKA],
    "laptev-sea": [*_SEVERNAYA_ZEMLYA, *_NEW_SIBERIAN_ISLANDS[::-1]],
    "kara-sea": [*_NOVAYA_ZEMLYA, *_SEVERNAYA_ZEMLYA[::-1], (78.0, 65.0)],
    # From the North Cape round the White Sea.
    "barents-sea": [*_BARENTS_WEST, *_BARENTS_NORTH, *_NOVAYA_ZEMLYA[::-1], (35.0, 63.0), (24.0, 69.5), (25.8, 71.1)],
    # The open side runs by the Arctic Circle at Greenwich, and over Iceland.
    "greenland-sea": [
        *_FRAM_STRAIT,
        *_BARENTS_WEST[::-1],
        (0.0, 66.56),
        (-14.5, 65.0),
        (-19.5, 63.8),
        _OFF_CAPE_FAREWELL,
    ],
    "baffin-bay": [*_ROBESON_CHANNEL[::-1], *_BAFFIN_SOUNDS, *_HUDSON_STRAIT, *_NEWFOUNDLAND, (-45.0, 44.0)],
    "gulf-of-st-lawrence": [*_NEWFOUNDLAND, (-53.1, 42.5), (-67.0, 42.5), (-67.0, 45.5), (-72.0, 47.0)],
    "hudson-bay": [*_FURY_AND_HECLA_STRAIT[::-1], *_HUDSON_STRAIT, (-80.0, 49.5), (-97.0, 57.0)],
    "canadian-archipelago": [*_AMUNDSEN_GULF, *_QUEEN_ELIZABETH_ISLANDS, *_BAFFIN_SOUNDS, *_FURY_AND_HECLA_STRAIT],
    "bering-sea": [*_BERING_STRAIT[::-1], *_ALASKA_PENINSULA, *_ALEUTIANS, *_KORYAK_COAST],
    "sea-of-okhotsk": [*_KORYAK_COAST[::-1], *_KURILS, *_SAKHALIN, (133.0, 55.0), (142.0, 62.0)],
    # Across the Korea Strait, along Honshu, and across Tsugaru Strait.
    "sea-of-japan": [
        *_SAKHALIN,
        *_KOREA,
        *((128.8, 35.2), (130.3, 33.3), (131.5, 34.3), (136.3, 35.3), (140.3, 37.3), (140.5, 41.0), (140.2, 42.6)),
    ],
    # With the Yellow Sea, as far as Jeju and the mouth of the Yangtze.
    "bohai-sea": [*_KOREA, (126.6, 34.6), (126.5, 33.4), (121.6, 31.2), (116.0, 38.0), (120.0, 42.0)],
    # South of the Belts and the Sound.
    "baltic-sea": [(9.2, 55.5), (13.6, 55.5), (16.0, 64.0), (23.0, 67.0), (33.0, 60.0), (21.0, 53.0), (10.0, 53.3)],
    # The open side runs to Cape Spencer.
    "gulf-of-alaska": [*_ALASKA_PENINSULA, (-136.6, 58.25), (-138.0, 61.5)],
}

_NORTHERN_LIMIT, _INLAND = -45.0, -86.0
# The spine of the Antarctic Peninsula, from Marguerite Bay southward.
_PENINSULA = [(-66.0, -67.6), (-65.0, -72.0), (-68.0, -74.5), (-90.0, -76.0), (-90.0, _INLAND)]


def _meridian(longitude: float) -> Line:
    return [(longitude, _NORTHERN_LIMIT), (longitude, _INLAND)]


def _west_of_ross_sea(longitude: float) -> Line:
    """Inland it turns west, so that the whole coast of Victoria Land is the Ross Sea's."""
    return [(longitude, _NORTHERN_LIMIT), (longitude, -71.5), (155.0, -74.0), (155.0, _INLAND)]


def _sectors(western_sides: dict[str, Line]) -> dict[str, Line]:
    """Each reaches east to the next one's side."""
    sides = list(western_sides.values())
    return {
        name: west + east[::-1] for name, west, east in zip(western_sides, sides, sides[1:] + sides[:1], strict=True)
    }


_NASA_SECTORS = {
    "weddell-sea": [(-60.0, _NORTHERN_LIMIT), (-60.0, -64.1), (-63.5, -65.6), *_PENINSULA],
    "indian-ocean": _meridian(20.0),
    "pacific-ocean": _meridian(90.0),
    "ross-sea": _west_of_ross_sea(160.0),
    "bellingshausen-amundsen": _meridian(-130.0),
}
_RAPHAEL_HOBBS_SECTORS = {
    "weddell-sea-rh": [(-67.0, _NORTHERN_LIMIT), (-67.0, -67.4), *_PENINSULA],
    "king-haakon-rh": _meridian(-14.0),
    "east-antarctica-rh": _meridian(71.0),
    "ross-sea-rh": _west_of_ross_sea(163.0),
    "bellingshausen-amundsen-rh": _meridian(-110.0),
}

BOUNDARIES = _ARCTIC | _sectors(_NASA_SECTORS) | _sectors(_RAPHAEL_HOBBS_SECTORS)
