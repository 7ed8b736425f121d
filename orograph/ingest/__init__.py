"""Files and arrays become a Grid or a Tin."""

from orograph.ingest.reading import default_name, read

__all__ = ["default_name", "read"]
