"""The dale that holds a point."""

from functools import partial

from orograph.queries.questions._faces import face_at

answer = partial(face_at, "dale")
