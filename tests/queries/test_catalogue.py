"""The headers of the .cypher files, and the parameters that they declare."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orograph import QueryError
from orograph.graphdb.cypher_text import read_only_statement
from orograph.queries import catalogue
from orograph.queries.parameters import Parameter


def test_every_file_describes_itself_and_keeps_to_its_terrain():
    for query in (*catalogue.questions().values(), *catalogue.checks().values()):
        assert query.description.endswith("."), query.name
        assert query.needs in (None, "drainage", "cells"), query.name
        assert "terrain" in read_only_statement(query.text).parameters, query.name


def test_a_mistyped_name_gets_a_suggestion():
    with pytest.raises(QueryError, match="Did you mean horton"):
        catalogue.question("../horten")


@pytest.mark.parametrize(
    ("declared", "given_value", "expected"),
    [
        ("integer = 20", None, 20),
        ("integer = null", None, None),
        ("integer", "9007199254740993", 9007199254740993),
        ("integer", "1e3", 1000),
        ("integer", np.int32(7), 7),
        ("float >= 0", "0", 0.0),
        ("float", 2, 2.0),
        ("boolean", "True", True),
        ("boolean = true", False, False),
        ("a|b = a", "B", "b"),
        ("text", "007", "007"),
    ],
)
def test_values_take_the_declared_type(declared, given_value, expected):
    value = Parameter.parse(f"$p {declared}: a meaning").value(given_value)
    assert (value, type(value)) == (expected, type(expected))


@pytest.mark.parametrize(
    ("declared", "given_value"),
    [
        ("integer", None),
        ("integer", "1.5"),
        ("integer", True),
        ("integer", "1 OR true"),
        ("float", "nan"),
        ("float", "2,5"),
        ("float", np.arange(2)),
        ("float > 0", 0),
        ("boolean", "perhaps"),
        ("a|b", "a|b"),
    ],
)
def test_other_values_are_refused_by_name(declared, given_value):
    with pytest.raises(QueryError, match="height"):
        Parameter.parse(f"$height {declared}: a meaning").value(given_value)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(["integer", "float"]), st.text("0123456789.e-+_ inf²٣", max_size=8))
def test_any_text_gives_its_own_number_or_a_message(kind, text):
    try:
        value = Parameter.parse(f"$p {kind}: a meaning").value(text)
    except QueryError:
        return
    assert math.isfinite(value)
    assert value == float(text)
