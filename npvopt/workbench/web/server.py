"""The web server: the page's files, and a route for each method of the session."""

import secrets
import socket
from collections.abc import Awaitable, Callable
from importlib.resources import files
from typing import Any

import uvicorn
from pydantic import TypeAdapter, ValidationError, validate_call
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp

from npvopt.support.errors import InputError
from npvopt.workbench.scenarios import NameTaken
from npvopt.workbench.web.guard import LOOPBACK, OwnPageOnly
from npvopt.workbench.web.session import PageSession, Stale
from npvopt.workbench.web.tasks import in_words

Endpoint = Callable[[Request], Awaitable[Response]]

_READS = ("status", "study", "plan", "figures", "scenarios")
_QUESTIONS = ("curve", "comparison")
_EDITS = ("add", "change", "drop", "pin", "leave_alone", "settings", "undo", "redo")
_OTHER_ACTIONS = ("open", "reload", "replan", "save", "stop")
_DOWNLOADS = ("plan.xlsx", "report.html")
# Stated here, because Windows' registry may call a script plain text, which a browser then will not run.
_MEDIA_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_ASSETS = {
    **{each.name: each for each in (files("npvopt.workbench.web") / "static").iterdir()},
    "report.css": files("npvopt.report") / "templates" / "page.css",
    "report.js": files("npvopt.report") / "templates" / "page.js",
    "plotly.js": files("plotly") / "package_data" / "plotly.min.js",
}
_KEYS = TypeAdapter(dict[str, Any])


def _refusal(error: Exception) -> Response:
    if isinstance(error, Stale | NameTaken):
        return JSONResponse({"error": str(error), "reason": "stale" if isinstance(error, Stale) else "taken"}, 409)
    return JSONResponse({"error": in_words(error), "reason": "input"}, 400 if isinstance(error, InputError) else 500)


def _calling(method: Callable[..., dict[str, Any]]) -> Endpoint:
    """An endpoint that passes the keys of a request's JSON to a method, once they are checked against its types."""
    checked = validate_call(method)

    def answer(body: bytes) -> Response:
        try:
            return JSONResponse(checked(**_KEYS.validate_json(body or b"{}")))
        except ValidationError as error:
            first = error.errors()[0]
            return _refusal(InputError(f"The request will not do: {first['msg']}, at {list(first['loc'])}."))
        except Exception as error:
            return _refusal(error)

    async def endpoint(request: Request) -> Response:
        return await run_in_threadpool(answer, await request.body())

    return endpoint


def _asset(request: Request) -> Response:
    name = request.path_params.get("name", "index.html")
    if name not in _ASSETS:
        return PlainTextResponse("There is no such file.", 404)
    return Response(_ASSETS[name].read_bytes(), media_type=_MEDIA_TYPES[name.rpartition(".")[2]])


def _app(session: PageSession, port: int, token: str) -> ASGIApp:
    def download(request: Request) -> Response:
        name, file_name = request.path_params["name"], request.path_params["file"]
        if file_name not in _DOWNLOADS:
            return PlainTextResponse("There is no such file.", 404)
        try:
            path = session.file(name, file_name)
        except InputError as error:
            return PlainTextResponse(str(error), 404)
        return FileResponse(path, filename=f"{path.parent.name} {file_name}", media_type="application/octet-stream")

    def api(name: str, verb: str) -> Route:
        return Route(f"/api/{name.replace('_', '-')}", _calling(getattr(session, name)), methods=[verb])

    routes = [
        Route("/", _asset),
        Route("/static/{name}", _asset),
        Route("/scenarios/{name}/{file}", download),
        *(api(name, "GET") for name in _READS),
        *(api(name, "POST") for name in (*_QUESTIONS, *_EDITS, *_OTHER_ACTIONS)),
    ]
    return OwnPageOnly(Starlette(routes=[Mount(f"/{token}", routes=routes)]), port, token)


class Server:
    """Listens on this computer alone, from the moment that it is made. Port 0 is any free one."""

    def __init__(self, session: PageSession, port: int = 0) -> None:
        try:
            self._socket = socket.create_server((LOOPBACK, port))
        except OSError as error:
            reason = (error.strerror or str(error)).partition(" (")[0]
            raise InputError(f"--port: {port} cannot be used ({reason}). Give another, or leave it out.") from None
        port = self._socket.getsockname()[1]
        token = secrets.token_urlsafe(16)
        self.url = f"http://{LOOPBACK}:{port}/{token}/"
        config = uvicorn.Config(
            _app(session, port, token),
            log_level="error",
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
        )
        self._server = uvicorn.Server(config)

    def run(self) -> None:
        """Answer requests until Ctrl-C, or until another thread calls `stop`."""
        with self._socket:
            self._server.run([self._socket])

    def stop(self) -> None:
        self._server.should_exit = True
