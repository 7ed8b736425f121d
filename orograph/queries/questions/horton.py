"""The table of streams by order of Horton (1945)."""

from functools import partial

from orograph.queries.rivers.reaches import by_stream_order

answer = partial(by_stream_order, "There is no stream to count.")
