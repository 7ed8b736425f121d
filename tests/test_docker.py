"""The compose file, read without a Docker engine."""

import re
from pathlib import Path

import yaml

from support.servers import IMAGE, SCRIPT

COMPOSE = yaml.safe_load((Path(__file__).parents[1] / "docker" / "compose.yaml").read_text())
SERVICE = COMPOSE["services"]["neo4j"]


def test_only_this_machine_can_reach_the_server():
    assert "127.0.0.1:7687:7687" in SERVICE["ports"]
    assert all(port.startswith("127.0.0.1:") for port in SERVICE["ports"])


def test_the_password_has_no_default():
    assert SERVICE["environment"]["NEO4J_AUTH"].startswith("neo4j/${NEO4J_PASSWORD:?")


def test_the_data_outlives_the_container():
    ((volume, place),) = (entry.split(":") for entry in SERVICE["volumes"])
    assert place == "/data"
    assert volume in COMPOSE["volumes"]


def test_users_get_the_release_that_is_tested():
    release = re.search(r'VERSION = "(\d+\.\d+)', SCRIPT.read_text())[1]
    assert SERVICE["image"] == IMAGE == f"neo4j:{release}-community"
