"""Every address that the page answers at. None takes the name of a file."""

from collections.abc import Awaitable, Callable
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route
from xstatic.pkg import leaflet

from ..core.errors import InputError, collect_notes
from ..core.progress import silent
from ..revision.drafts import Draft
from ..revision.saving import network_table
from ..runs.run import station_files
from .edits import Editor, Order, is_folder_name
from .session import Conflict, Session

_STATIC = files(__package__) / "static"
_ASSETS = {
    "leaflet.js": Path(leaflet.BASE_DIR) / "leaflet.js",
    "leaflet.css": Path(leaflet.BASE_DIR) / "leaflet.css",
    **{name: _STATIC / name for name in ("page.css", "client.js", "edits.js", "map.js", "panel.js", "page.js")},
}
_REPORT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'none'; sandbox"
Handler = Callable[[Request, bytes], Response | dict[str, Any] | list[Any]]


def _refusal(message: str, status: int) -> Response:
    return JSONResponse({"error": message}, status)


def _endpoint(handler: Handler) -> Callable[[Request], Awaitable[Response]]:
    """The work runs beside the server's loop, and a refusal becomes a message."""

    def answer(request: Request, body: bytes) -> Response:
        try:
            with collect_notes():
                found = handler(request, body)
        except Conflict as error:
            return _refusal(str(error), 409)
        except (InputError, OSError) as error:
            return _refusal(getattr(error, "strerror", None) or str(error), 400)
        except ValidationError:
            return _refusal("The request is not one that this page makes. Reload it.", 400)
        return found if isinstance(found, Response) else JSONResponse(found)

    async def endpoint(request: Request) -> Response:
        return await run_in_threadpool(answer, request, await request.body())

    return endpoint


class Routes:
    def __init__(self, editor: Editor, session: Session, token: str) -> None:
        self._editor = editor
        self._view = editor.view
        self._session = session
        self._token = token

    @property
    def _draft(self) -> Draft:
        return self._session.current[1].draft

    def application(self) -> Starlette:
        """The application still lacks the guard against foreign requests."""
        view = self._view
        session = self._session
        reading: dict[str, Handler] = {
            "/": lambda *_: HTMLResponse((_STATIC / "page.html").read_text("utf-8").replace("TOKEN", self._token)),
            "/about": lambda *_: view.about(),
            "/status": lambda *_: session.status(),
            "/state": lambda *_: self._state(),
            "/planning": lambda *_: view.planning_figures(self._draft),
            "/room": lambda request, _: view.room(self._draft, request.query_params.get("station", "")),
            "/layers/error": lambda *_: view.error_layer(self._draft),
            "/layers/gain": lambda *_: view.gain_layer(self._draft),
            "/layers/links": lambda *_: view.link_layer(self._draft),
            "/terrain.png": lambda *_: Response(view.canvas.terrain, media_type="image/png"),
            "/barred.png": lambda *_: self._barred(),
            "/download": self._download,
            "/saved/{number:int}": self._saved_report,
            **{f"/{name}": partial(self._asset, name) for name in _ASSETS},
        }
        writing: dict[str, Handler] = {"/edit": self._edit, "/preview": self._preview, "/cancel": self._cancel}
        routes = [Route(path, _endpoint(handler)) for path, handler in reading.items()]
        routes += [Route(path, _endpoint(handler), methods=["POST"]) for path, handler in writing.items()]
        return Starlette(routes=routes)

    def _asset(self, name: str, *_: object) -> Response:
        return Response(
            _ASSETS[name].read_bytes(), media_type="text/css" if name.endswith("css") else "text/javascript"
        )

    def _state(self) -> dict[str, Any]:
        status = self._session.status()
        version, journal = self._session.current
        return status | self._view.state(journal) | {"version": version, "free_name": self._editor.free_name()}

    def _barred(self) -> Response:
        return Response(self._view.canvas.barred(self._view.opened.offers.barred_cells(())), media_type="image/png")

    def _edit(self, _: Request, body: bytes) -> dict[str, Any]:
        order = Order.model_validate_json(body)
        begin = self._session.start if order.is_long else self._session.apply
        begin(order.version, partial(self._editor.carry_out, order))
        return self._state()

    def _preview(self, _: Request, body: bytes) -> dict[str, Any]:
        """The figures while a station is being dragged. Nothing is stored."""
        order = Order.model_validate_json(body)
        if order.action != "move":
            raise InputError("Only a move has a preview.")
        return self._view.figures(self._editor.edited(order, self._draft, silent), quick=True)

    def _cancel(self, *_: object) -> dict[str, Any]:
        self._session.cancel()
        return self._session.status()

    def _download(self, request: Request, _: bytes) -> Response:
        texts = station_files(network_table(self._view.opened, self._draft.stations))
        if (ending := request.query_params.get("format")) not in texts:
            raise InputError(f"Choose a format from: {', '.join(texts)}.")
        headers = {"Content-Disposition": f'attachment; filename="network.{ending}"'}
        return Response(texts[ending], media_type="application/octet-stream", headers=headers)

    def _saved_report(self, request: Request, _: bytes) -> Response:
        """Serve the report of a revision that this page has saved."""
        names = self._session.current[1].saved[request.path_params["number"] :]
        if names and is_folder_name(names[0]):
            report = self._editor.folder.parent / names[0] / "report.html"
            if report.is_file() and report == report.resolve():
                return HTMLResponse(report.read_bytes(), headers={"Content-Security-Policy": _REPORT_POLICY})
        return _refusal("There is no such revision. It may have been moved or deleted.", 404)
