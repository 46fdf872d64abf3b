"""The local server behind the review's page."""

import json
import os
import secrets
import socket
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import uvicorn
from pydantic import Field, NonNegativeInt
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Mount, Route

from beatimg.console import printable
from beatimg.errors import BeatimgError
from beatimg.review.actions import ACTIONS, Action, Sample, Template
from beatimg.review.folder import Folder
from beatimg.review.guard import Guard
from beatimg.review.views import Views
from beatimg.settings import Settings

_HOST = "127.0.0.1"
_LONGEST_BODY = 2**16  # In bytes. An action takes a few hundred.
_MOST_LEADS = 32
_STATIC = Path(__file__).parent / "static"
# Windows takes these from its registry, where that of a script is often wrong.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_STALE = "Another tab changed this review, so your edit was not made. This is how it stands now."


class Query(Settings):
    """The parameters that any of the views may take."""

    start_s: float = 0.0
    stop_s: float = 0.0
    sample: Sample = 0
    after: float = -1
    back: bool = False
    label: str | None = None
    template: Template = 0
    page: int = 0
    skipped: tuple[Sample, ...] = ()
    leads: tuple[NonNegativeInt, ...] = Field((), max_length=_MOST_LEADS)


class Json(JSONResponse):
    def render(self, content: Any) -> bytes:
        # Escaped, since a file's name may hold what UTF-8 cannot.
        return json.dumps(content, allow_nan=False, separators=(",", ":")).encode()


def create_app(folder: Folder, token: str) -> Starlette:
    """One request at a time works on the review."""
    views, turn = Views(folder.editor), threading.Lock()
    files = {path.name: path for path in _STATIC.iterdir() if path.suffix in _TYPES}

    def status() -> dict[str, Any]:
        return {name: getattr(folder, name) for name in ("revision", "unexported", "sheet_changed")}

    shown: dict[str, Callable[[Query], Any]] = {
        "recording": lambda q: {
            **views.recording(),
            "imported": folder.imported and folder.imported.text,
        },
        "status": lambda q: status(),
        "overview": lambda q: views.overview() | status(),
        "all-leads": lambda q: views.leads.listed(),
        "leads": lambda q: views.leads.described(q.leads),
        "strip": lambda q: views.strip(q.start_s, q.stop_s, q.leads),
        "beat": lambda q: views.beat(q.sample, q.leads),
        "next": lambda q: views.next_beat(q.after, q.label, q.back),
        "question": lambda q: views.question(q.skipped, q.leads),
        "templates": lambda q: views.templates(q.leads),
        "members": lambda q: views.members(q.template, q.label or "", q.page, q.leads),
    }

    def file(request: Request) -> Response:
        path = _one_of(files, request.path_params.get("name", "index.html"))
        return Response(path.read_bytes(), media_type=_TYPES[path.suffix])

    def view(request: Request) -> Response:
        show = _one_of(shown, request.path_params["name"])
        query = Query.parse(dict(request.query_params), "The request")
        with turn:
            return Json(show(query))

    def take(action: Action) -> Response:
        with turn:
            if action.revision != folder.revision:
                return Json({"error": _STALE}, 409)
            return Json(action.run(folder) | {"overview": views.overview() | status()})

    async def act(request: Request) -> Response:
        kind = _one_of(ACTIONS, request.path_params["name"])
        try:
            values = json.loads(await _body(request))
        except (ValueError, RecursionError):
            raise BeatimgError("The request is not valid JSON.") from None
        return await run_in_threadpool(take, kind.parse(values, "The request"))

    def refuse(request: Request, error: Exception) -> Response:
        return Json({"error": printable(str(error))}, 400)

    routes = [
        Route("/", file),
        Route("/{name}", file),
        Route("/api/{name}", view),
        Route("/api/{name}", act, methods=["POST"]),
    ]
    return Starlette(
        routes=[Mount(f"/{token}", routes=routes)],
        middleware=[Middleware(Guard, token=token)],
        exception_handlers={BeatimgError: refuse, ClientDisconnect: lambda *_: Response(None, 400)},
    )


async def _body(request: Request) -> bytes:
    """A request that is too long is refused before it is read, and its connection is closed."""
    refusal = HTTPException(413, "The request is too long.", {"Connection": "close"})
    stated, body = request.headers.get("content-length", ""), b""
    if stated.isdecimal() and float(stated) > _LONGEST_BODY:
        raise refusal
    async for chunk in request.stream():
        if len(body := body + chunk) > _LONGEST_BODY:
            raise refusal
    return body


def _one_of(known: dict[str, Any], name: str) -> Any:
    if name not in known:
        raise HTTPException(404)
    return known[name]


def listen(port: int) -> socket.socket:
    """A socket on loopback. Port 0 is any that is free."""
    try:
        return socket.create_server((_HOST, port))
    except OSError as error:
        raise BeatimgError(
            f"Cannot listen on port {port}: {os.strerror(error.errno or 0)}. Choose another "
            "--port, or leave it out."
        ) from error


def server_of(folder: Folder, listener: socket.socket) -> tuple[uvicorn.Server, str]:
    """The server, to be run on `[listener]`, and the page's address."""
    token = secrets.token_urlsafe(24)
    # Or each small response would wait for the acknowledgement of its header.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    config = uvicorn.Config(
        create_app(folder, token),
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
    )
    return uvicorn.Server(config), f"http://{_HOST}:{listener.getsockname()[1]}/{token}/"
