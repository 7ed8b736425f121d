"""The server's routes. docs/explorer.md describes each."""

import asyncio
import itertools
import json
import math
import tempfile
import threading
from collections.abc import Awaitable, Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pyarrow as pa
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Route

from orograph.errors import InputError, OrographError, collected_warnings, spelled_for_page
from orograph.explorer import advice, examples, landforms, rivers, sandbox
from orograph.explorer.answers import ROW_LIMIT, as_json, plain, with_geometry
from orograph.explorer.nested import FULL, NestedLayer
from orograph.explorer.plane import MapTile
from orograph.explorer.scene import Scene
from orograph.graphdb.backend import TerrainChanged
from orograph.graphdb.schema import Schema
from orograph.store import Store, ask

_PAGE = Path(__file__).parent / "page"
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_DOWNLOADS = {
    "geojson": "application/geo+json",
    "gpkg": "application/geopackage+sqlite3",
    "csv": "text/csv",
}
_MOST_SCENES = 2
_MOST_RESULTS, _MOST_RESULT_BYTES = 200, 1 << 29


class Routes:
    """Handlers run on a pool of threads, so a slow one holds up no other."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._sandbox = sandbox.Sandbox(store.location)
        self._one_query = asyncio.Lock()
        self._scenes: dict[str, Scene] = {}
        self._results: dict[int, tuple[pa.Table, Schema, str | None]] = {}
        self._numbers = itertools.count(1)
        self._lock = threading.Lock()
        # Importing the package would load libraries that we do not use.
        maplibre = find_spec("maplibre")
        assert maplibre and maplibre.origin
        library = (Path(maplibre.origin).parent / "srcjs").glob("maplibre-gl.*")
        files = (path for path in (*_PAGE.iterdir(), *library) if path.suffix in _MEDIA_TYPES)
        self._files = {path.name: path for path in files}

    def application(self) -> Starlette:
        reads = {
            "/": lambda _: FileResponse(_PAGE / "index.html", media_type="text/html"),
            "/static/{name}": self.static,
            "/api/terrains": self.terrains,
            "/api/examples": self.examples,
            "/api/terrain": lambda request: self._scene(request).describe(),
            "/api/version": self.version,
            "/api/layers/{layer}": self.layer,
            "/api/tiles/{layer}/{zoom:int}/{column:int}/{row:int}": self.tile,
            "/api/height": self.height,
            "/api/landforms/{id:int}": self.landform,
            "/api/nearest/{layer}": self.nearest,
            "/api/questions/{name}": self.question,
            "/api/checks": self.checks,
            "/api/results/{number:int}.{suffix}": self.download,
        }
        routes = [Route(path, _threaded(handler)) for path, handler in reads.items()]
        routes.append(Route("/api/cypher", self.cypher, methods=["POST"]))
        routes.append(Route("/api/stop", _threaded(self.stop), methods=["POST"]))
        handlers = dict.fromkeys((OrographError, HTTPException, Exception), _error)
        return Starlette(routes=routes, exception_handlers=handlers)

    def close(self) -> None:
        self._sandbox.stop(for_good=True)
        self._scenes.clear()

    def static(self, request: Request) -> Response:
        if (path := self._files.get(request.path_params["name"])) is None:
            raise HTTPException(404)
        return FileResponse(path, media_type=_MEDIA_TYPES[path.suffix])

    def terrains(self, request: Request) -> Any:
        return plain(self._store.list())

    def examples(self, request: Request) -> Any:
        limits = {"rows": ROW_LIMIT, "seconds": sandbox.TIME_LIMIT}
        return {"questions": examples.questions(), "recipes": examples.recipes(), "limits": limits}

    def version(self, request: Request) -> Any:
        scene = self._scene(request)
        return {"version": scene.terrain.version, "edition": scene.edition}

    def layer(self, request: Request) -> Any:
        return self._scene(request).layer(request.path_params["layer"]).describe()

    def tile(self, request: Request) -> Response:
        scene, layer = self._scene(request), request.path_params["layer"]
        tile = MapTile(*(request.path_params[name] for name in MapTile._fields))
        if layer == "relief":
            return Response(scene.relief().shaded(tile), media_type="image/png")
        if layer == "elevation":
            return Response(scene.relief().elevation(tile), media_type="image/png")
        if isinstance(found := scene.layer(layer), NestedLayer):
            content = found.tile(tile, max(_number(request, "runoff", str(FULL)), 0))
        else:
            by_class = request.query_params.get("by") == "steepness"
            content = found.tile(tile, _number(request, "least", "0"), by_class=by_class)
        return Response(content, media_type="application/x-protobuf")

    def height(self, request: Request) -> Any:
        z = self._scene(request).heights().at(_number(request, "x"), _number(request, "y"))
        return {"z": None if math.isnan(z) else z}

    def landform(self, request: Request) -> Any:
        scene = self._scene(request)
        with collected_warnings() as warnings:
            about, drawn = landforms.of_node(scene.terrain, request.path_params["id"])
        return about | {"drawn": self._answer(scene, drawn, wkb_only=True) | {"warnings": warnings}}

    def nearest(self, request: Request) -> Any:
        scene = self._scene(request)
        layer = scene.layer(request.path_params["layer"])
        if isinstance(layer, NestedLayer):
            raise InputError(f"The {layer.name} have no stored shapes. Take an `id` from a tile.")
        x, y, within = (_number(request, name) for name in ("x", "y", "within"))
        if (found := layer.nearest(x, y, within, _number(request, "least", "0"))) is None:
            raise HTTPException(404, f"None of the {layer.name} is within {within:g} m.")
        row, vertex = found
        if "id" in row:
            about, drawn = landforms.of_node(scene.terrain, row["id"])
        else:
            about, drawn = landforms.of_line(scene.terrain, layer.design.kind, row)
        return about | {"drawn": self._answer(scene, drawn, wkb_only=True), "vertex": vertex}

    def question(self, request: Request) -> Any:
        scene, name = self._scene(request), request.path_params["name"]
        own = ("token", "terrain", "version")
        given = {key: value for key, value in request.query_params.items() if key not in own}
        with collected_warnings() as warnings:
            table = ask(self._store, name, scene.terrain.name, given)
            if name == "flow_path":
                rivers.explain_climbs(table, "channel" in scene.terrain.raster_names)
        more: dict[str, Any] = {
            "warnings": warnings,
            "units": advice.question_units(table.column_names),
        }
        if name == "section":
            more["stations"] = rivers.stations_of(table, scene.plane.ground)
        return self._answer(scene, table) | more

    def checks(self, request: Request) -> Any:
        scene = self._scene(request)
        return self._answer(scene, self._store.check(scene.terrain.name))

    async def cypher(self, request: Request) -> Response:
        try:
            body = json.loads(await request.body())
            text, parameters = body["text"], dict(body.get("parameters") or {})
        except (ValueError, TypeError, KeyError):
            text = None
        if not isinstance(text, str):
            raise InputError('Send JSON such as {"text": "RETURN $n", "parameters": {"n": 1}}.')

        def run(request: Request) -> Any:
            scene = self._scene(request)
            name, version = scene.terrain.name, scene.terrain.version
            job = sandbox.Job(name, version, text, parameters, sandbox.TIME_LIMIT)
            table, answer = self._sandbox.run(job)
            return answer | {"result": self._keep(scene, table)}

        async with self._one_query:  # waiting here takes none of the threads that draw tiles
            if await request.is_disconnected():
                return Response(status_code=204)
            running = asyncio.ensure_future(_threaded(run)(request))
            while not (await asyncio.wait([running], timeout=0.2))[0]:
                if await request.is_disconnected():  # as by a reload, so nobody could stop it
                    await run_in_threadpool(self._sandbox.stop)
            return running.result()

    def stop(self, request: Request) -> Any:
        if self._one_query.locked():
            self._sandbox.stop()
        return {}

    def download(self, request: Request) -> Response:
        from orograph.export import write_rows

        number, suffix = request.path_params["number"], request.path_params["suffix"]
        if suffix not in _DOWNLOADS:
            raise InputError(f"Download a result as {', '.join(_DOWNLOADS)}.")
        if (kept := self._results.get(number)) is None:
            raise HTTPException(404, "That result is no longer kept. Ask for it again.")
        with tempfile.TemporaryDirectory(prefix="orograph-") as folder:
            path = Path(folder) / f"result.{suffix}"
            with collected_warnings() as warnings:
                write_rows(with_geometry(*kept[:2]), path, crs=kept[2])
            headers = {
                "Content-Disposition": f'attachment; filename="{path.name}"',
                "Orograph-Warnings": json.dumps(warnings),
            }
            return Response(path.read_bytes(), headers=headers, media_type=_DOWNLOADS[suffix])

    def _scene(self, request: Request) -> Scene:
        """The scene of the terrain as it is now, which must be the version asked for."""
        name, version = request.query_params.get("terrain"), request.query_params.get("version")
        try:
            with self._store.terrain(name) as terrain, self._lock:
                scene = self._scenes.pop(terrain.name, None)
                if scene is None or scene.terrain.version != terrain.version:
                    scene = Scene(terrain)
                scene.terrain = terrain  # its attachments may have changed
                self._scenes = dict([*self._scenes.items(), (terrain.name, scene)][-_MOST_SCENES:])
        except OrographError as error:
            if name is None or any(row["name"] == name for row in self._store.list()):
                raise
            self._scenes.pop(name, None)
            if version is None:
                raise HTTPException(404, str(error)) from error
            raise TerrainChanged(f"{name!r} has been dropped from the store.") from error
        if version not in (None, terrain.version):
            raise TerrainChanged(f"{terrain.name!r} has been replaced in the store.")
        return scene

    def _answer(self, scene: Scene, table: pa.Table, *, wkb_only: bool = False) -> dict[str, Any]:
        return as_json(table, scene.terrain.kinds, wkb_only=wkb_only) | {
            "result": self._keep(scene, table),
            "warnings": [],
            "units": [None] * table.num_columns,
        }

    def _keep(self, scene: Scene, table: pa.Table) -> int:
        """Keep the rows that were shown, so that a download holds the same ones."""
        with self._lock:
            number, terrain = next(self._numbers), scene.terrain
            self._results[number] = (
                table.slice(0, ROW_LIMIT),
                terrain.kinds,
                terrain.properties["crs"],
            )
            while len(self._results) > 1 and (
                len(self._results) > _MOST_RESULTS
                or sum(kept.nbytes for kept, *_ in self._results.values()) > _MOST_RESULT_BYTES
            ):
                del self._results[next(iter(self._results))]
        return number


def _threaded(handler: Callable[[Request], Any]) -> Callable[[Request], Awaitable[Response]]:
    def respond(request: Request) -> Response:
        with spelled_for_page():
            answer = handler(request)
        return answer if isinstance(answer, Response) else JSONResponse(answer)

    async def endpoint(request: Request) -> Response:
        try:
            return await run_in_threadpool(respond, request)
        except asyncio.CancelledError:
            return JSONResponse({"error": "The explorer is closing."}, 503)

    return endpoint


def _number(request: Request, name: str, default: str = "") -> float:
    given = request.query_params.get(name, default)
    try:
        number = float(given)
    except ValueError:
        number = math.nan
    if not abs(number) < 1e100:
        raise InputError(f"Give a number for {name}, not {given!r}.")
    return number


def _error(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code)
    if isinstance(error, OrographError):
        status = 409 if isinstance(error, TerrainChanged) else 400
        return JSONResponse({"error": str(error)}, status)
    return JSONResponse({"error": f"This is a fault in Orograph. Please report it: {error!r}"}, 500)
