"""The app as `gwcore app` serves it: app.py, with early imports and a way in for a login proxy."""

from __future__ import annotations

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from urllib.parse import urlsplit

import streamlit as st
from starlette.datastructures import MutableHeaders
from starlette.middleware import Middleware
from starlette.types import ASGIApp, Receive, Scope, Send

from gwcore.launch.server import LISTENING
from gwcore.paths import APP_DIR
from pages.shell import early_imports

_PROXY_HEADERS = ("X-Forwarded-User", "Remote-User", "X-Forwarded-For", "X-Forwarded-Host", "Forwarded")


class AdmitProxy:
    """Lets a proxy's WebSocket pass `server.allowedHosts`, though it carries the office's own host name.

    That setting stops a web page that points its own name at this computer. Such a page cannot add a header
    to a WebSocket, so one of a proxy's headers shows that the connection is not of that kind.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket":
            headers = MutableHeaders(scope=scope)
            is_proxied = any(name in headers for name in _PROXY_HEADERS)
            # Another site's page is refused behind a proxy too.
            is_from_our_page = urlsplit(headers.get("Origin", "")).netloc == headers.get("Host")
            if is_proxied and is_from_our_page and "localhost" in st.get_option("server.allowedHosts"):
                headers["Host"] = "localhost"
                headers["Origin"] = "http://localhost"
        await self._app(scope, receive, send)


@asynccontextmanager
async def _lifespan(_: st.App) -> AsyncIterator[None]:
    early_imports.begin()
    print(f"{LISTENING}{st.get_option('server.port')}")
    yield


app = st.App(APP_DIR / "app.py", lifespan=_lifespan, middleware=[Middleware(AdmitProxy)])
