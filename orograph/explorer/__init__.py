"""A local web server that shows a store on a map, and the page that it serves.

Read `server` and `routes`, then `scene` with `layers` and `nested` for what is drawn, `landforms`
for what is clicked, and `sandbox` with `advice` for typed Cypher.
"""

from orograph.explorer.server import Explorer, serve

__all__ = ["Explorer", "serve"]
