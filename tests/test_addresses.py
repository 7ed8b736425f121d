"""The signature of a URL is a password."""

import subprocess
import sys

import pytest

from orograph.addresses import without_secrets
from support.command import run
from support.stored import hills, write_tif

SERVE = """
import http.server as h
server = h.ThreadingHTTPServer(("127.0.0.1", 0), h.SimpleHTTPRequestHandler)
print(server.server_port, flush=True)
server.serve_forever()
"""


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("See https://me:KEY@host/a.tif?sig=KEY&b=2, then.", "See https://host/a.tif, then."),
        ("/vsizip//vsicurl/HTTP://host/a.zip?KEY/b.tif", "/vsizip//vsicurl/HTTP://host/a.zip"),
        ("'/vsicurl?url=https%3A%2F%2Fhost%2Fa%3FKEY'", "'/vsicurl'"),
        ("Is it /data/a?b=c.tif? Yes.", "Is it /data/a?b=c.tif? Yes."),
    ],
)
def test_only_urls_lose_their_secrets(text, expected):
    assert without_secrets(text) == expected


@pytest.mark.slow
def test_a_signature_reaches_no_store_export_or_message(tmp_path):
    (served := tmp_path / "served").mkdir()
    whole = write_tif(served / "dem.tif", hills()).read_bytes()
    (served / "cut.tif").write_bytes(whole[: len(whole) // 2])
    (served / "dem.zip").write_bytes(b"PK\5\6" + bytes(18))
    store, quiet = ("--store", tmp_path / "store"), subprocess.DEVNULL
    with subprocess.Popen(
        [sys.executable, "-c", SERVE], cwd=served, stdout=subprocess.PIPE, stderr=quiet
    ) as server:
        try:
            url = (
                f"http://127.0.0.1:{int(server.stdout.readline())}/{{}}?sig=SE.CRET&x=SECRET".format
            )
            outcomes = [
                run("ingest", url(name), *store) for name in ("cut.tif", "absent.tif", "dem.zip")
            ]
            assert all(
                "is remote" in each.error and "damaged" not in each.error for each in outcomes
            )
            outcomes += [
                run("ingest", url("dem.tif"), *store),
                run("watersheds", url("a.csv"), *store),
            ]
        finally:
            server.kill()
    outcomes += [run("list", *store), run("export", tmp_path / "all.geojson", *store)]
    assert "/dem.tif" in outcomes[-2].out
    assert [each for each in outcomes if "CRET" in each.out + each.err] == []
    assert [p for p in tmp_path.rglob("*") if p.is_file() and b"CRET" in p.read_bytes()] == []
