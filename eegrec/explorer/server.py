"""Serve the page to one person: on 127.0.0.1, and only to requests that hold the token.

The printed address has the token as its query. All that the page then asks for has it as the first
part of its path. A cookie would also be sent to other users' servers on this machine.
"""

import asyncio
import logging
import re
import secrets
import webbrowser
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bokeh.application import Application
from bokeh.application.handlers import FunctionHandler
from bokeh.document import Document
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.web import ErrorHandler

from eegrec.errors import InputError
from eegrec.store.scratch import temporary_folder

HOST = "127.0.0.1"
_OURS = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")  # any port, for ssh may forward another
_PAGE = """
{% block preamble %}
<meta name="referrer" content="no-referrer">
<link rel="icon" href="data:,">
<script>history.replaceState(null, "", "/{{ token }}/")</script>
<style>body { font-family: system-ui, sans-serif; }</style>
{% endblock %}
"""


class _Guarded(BokehTornado):
    def __init__(self, application: Application, token: str) -> None:
        # `find_handler` judges the origin.
        super().__init__({"/": application}, prefix=token, extra_websocket_origins=["*"])
        self._token = token

    def find_handler(self, request: Any, **options: Any) -> Any:
        host = request.headers.get("Host", "")
        is_own = request.headers.get("Origin", f"http://{host}") == f"http://{host}"
        if request.path == "/" and self._fits(request.query.removeprefix("token=")):
            request.path = f"/{self._token}/"
        if _OURS.fullmatch(host) and is_own and self._fits(request.path[1:].partition("/")[0]):
            return super().find_handler(request, **options)
        return self.get_handler_delegate(request, ErrorHandler, {"status_code": 403})

    def _fits(self, given: str) -> bool:
        return secrets.compare_digest(given.encode(errors="replace"), self._token.encode())


def serve(fill: Callable[[Document], None], port: int, browser: bool) -> None:
    """Print the address, and serve until interrupted."""
    token = secrets.token_hex(24)

    def make(document: Document) -> None:
        document.template = _PAGE
        document.template_variables["token"] = token
        fill(document)

    async def run(home: Path) -> None:
        application = _Guarded(Application(FunctionHandler(make)), token)
        try:
            [socket] = bind_sockets(port, HOST)
        except OSError as error:
            raise InputError(f"port {port}: {error.strerror}; give another, or none") from None
        (http := HTTPServer(application)).add_socket(socket)
        BaseServer(IOLoop.current(), application, http).start()
        print(address := f"http://{HOST}:{socket.getsockname()[1]}/?token={token}", flush=True)
        if browser:  # by way of a private file, since all users can read a command's arguments
            (page := home / "explore.html").write_text(
                f'<meta http-equiv="refresh" content="0; url={address}">'
            )
            asyncio.get_running_loop().run_in_executor(None, webbrowser.open, page.as_uri())
        await asyncio.Event().wait()

    logging.getLogger("tornado.access").disabled = True  # it would print the token
    logging.getLogger("bokeh.server.views.ws").setLevel(logging.ERROR)  # as when a tab is closed
    with temporary_folder() as home:
        asyncio.run(run(Path(home)))
