"""A local web server that shows a store on a map, and the page that it serves.

Read `server` and `routes`, then `scene` for what is drawn, and `sandbox` for typed Cypher.
"""

from orograph.explorer.server import Explorer, serve

__all__ = ["Explorer", "serve"]
