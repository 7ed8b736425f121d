"""What the name of a column, band, variable or axis says it holds."""

import re
import unicodedata

_WORDS = {
    "x": "x e east easting eastings xcoord xutm utmx utme rechtswert ostwert",
    "y": "y n north northing northings ycoord yutm utmy utmn hochwert nordwert",
    "longitude": "lon long lng longitude longitud",
    "latitude": "lat latitude latitud",
    "height": "z h elev elevation ele height heights alt altitude hgt dem dtm dsm topo topography "
    "orography bathymetry terrain rl level hohe hoehe hoogte cota altura altitud quota zcoord",
    "depth": "depth depths sounding",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}

# A name with one of these words is about a coordinate, but is not one.
_ASIDES = frozenset(
    ["accuracy", "anomaly", "bnds", "bounds", "change", "count", "diff", "err", "error", "flag", "mask", "normal", "precision", "quality", "rms", "rmse", "sd", "sigma", "source", "std", "stddev", "uncertainty"]
)


def words_of(name: str) -> list[str]:
    """The words of a name, in lower case and without accents."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", plain).lower())


def role_of(name: str) -> str | None:
    """One of x, y, longitude, latitude, height and depth, or None for any other name."""
    words = words_of(name)
    if _ASIDES.intersection(words):
        return None
    # Letters are weak signs: "Longitude (deg E)", "n_returns", "x (east)".
    telling = [word for word in words if len(word) > 1 or word in "xyz"]
    if len(words) == 1 or (len(telling) == 1 == len(words) - 1 and telling[0] in ("utm", "ft")):
        telling = words
    elif words[1:] == ["m"]:
        telling = words[:1]
    roles = [_ROLES[word] for word in telling if word in _ROLES]
    for role in ("longitude", "latitude", "depth"):
        if role in roles:
            return role
    return roles[0] if roles else None
