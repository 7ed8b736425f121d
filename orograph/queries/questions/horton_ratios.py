"""Horton's ratios."""

from functools import partial

from orograph.queries.rivers.reaches import by_stream_order

answer = partial(by_stream_order, "Ratios need streams of two orders or more.")
