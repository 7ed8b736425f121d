"""Networks in memory become the tables of the graph.

Read `landforms`, then `drainage` with its `stream_tiles`, and then `links`, which joins the two.
"""
