"""Addresses of remote files. A URL's login and its query, such as a signature, are passwords."""

import re

# A Path makes one slash of the two. GDAL's own /vsicurl?url=... has the whole URL in its query.
_REMOTE = (
    r"(?i:\b(?:https?|ftps?|s3|gs|az|abfss?|adls?|oss)://?|/vsicurl\w*/?|/vsi(?:s3|gs|az)\w*/)"
)
_ADDRESS = re.compile(rf"((?:{_REMOTE})+)(?:[^/?\s]*@)?([^?\s]*)(?:\?\S*[^\s.,;:)'\"`])?")


def is_remote(address: str) -> bool:
    """Whether an address is a URL, or is one of GDAL's paths to a server."""
    return re.match(_REMOTE, address) is not None


def without_secrets(text: str) -> str:
    """The text with no login and no query in any of its URLs."""
    return _ADDRESS.sub(r"\1\2", text)
