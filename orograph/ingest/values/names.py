"""What the name of a column, band, variable or axis says it holds."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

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
_ASIDE = re.compile(
    "accuracy|anomaly|bnds|bounds|change|count|diff|err|error|flag|mask|normal|precision|quality"
    "|rms|rmse|sd|sigma|source|std|stddev|uncertainty"
)


def words_of(name: str) -> list[str]:
    """The words of a name, in lower case and without accents."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", plain).lower())


def role_of(name: str) -> str | None:
    """One of x, y, longitude, latitude, height and depth, or None for any other name."""
    words = words_of(name)
    if any(map(_ASIDE.fullmatch, words)):
        return None
    # E, N and H say nothing in "Longitude (deg E)" or "n_returns", but do in "N (m)".
    if not set(words[1:]) <= {"m", "ft", "utm"}:
        words = [word for word in words if word not in ("e", "n", "h")]
    roles = [_ROLES[word] for word in words if word in _ROLES]
    for role in ("longitude", "latitude", "depth"):
        if role in roles:
            return role
    return roles[0] if roles else None


def axis_role(name: Any, attributes: Mapping[str, Any]) -> str | None:
    """The role of an axis that is described by the CF conventions, or only named."""
    unit = str(attributes.get("units", "")).lower()
    if found := re.fullmatch(r"degrees?[_ ]?(e|east|n|north)", unit):
        return "longitude" if found[1][0] == "e" else "latitude"
    texts = [attributes.get("standard_name", ""), str(name).rsplit("/", 1)[-1]]
    texts += [attributes.get(key, "") for key in ("axis", "_CoordinateAxisType")]
    roles = [role for text in texts if (role := role_of(str(text)))]
    # GMT calls longitude x, and says what it is only in the long name.
    described = str(attributes.get("long_name", "")).lower()
    if described in ("longitude", "latitude"):
        return described
    return roles[0] if roles else None
