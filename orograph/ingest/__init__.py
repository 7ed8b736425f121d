"""Files and arrays become a Grid or a Tin."""

from orograph.ingest.reading import read

__all__ = ["read"]
