"""How commands reach a running exchange's HTTP API."""

import json
import os
from typing import Annotated, Any
from urllib.parse import quote, urlencode

import typer

from subpenny.errors import SubpennyError

DEFAULT_URL = "http://127.0.0.1:8080"
Url = Annotated[str, typer.Option(envvar="SUBPENNY_URL", help="The exchange's HTTP address.")]


def path(*parts: str, **query: object) -> str:
    """A path under /api, in which a user's text stays one part."""
    given = {key: value for key, value in query.items() if value is not None}
    return "/api/" + "/".join(quote(part, safe="") for part in parts) + (f"?{urlencode(given)}" if given else "")


def call(url: str, method: str, api_path: str, body: object = None) -> Any:
    """The reply's JSON, or its text if it is not JSON. Sends SUBPENNY_ADMIN_TOKEN if that is set."""
    import http.client
    import urllib.error
    import urllib.request

    if not url.startswith(("http://", "https://")):
        raise SubpennyError(f"--url must start with http:// or https://, as in {DEFAULT_URL}")
    headers = {"Content-Type": "application/json"}
    if token := os.environ.get("SUBPENNY_ADMIN_TOKEN"):
        headers["Authorization"] = f"Bearer {token}"
    data = None if body is None else json.dumps(body).encode()
    request = urllib.request.Request(url.rstrip("/") + api_path, data, headers, method=method)
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60) as reply:
            text = reply.read().decode()
            return json.loads(text) if reply.headers.get_content_type() == "application/json" else text
    except urllib.error.HTTPError as error:
        is_ours = error.headers.get_content_type() == "application/json"
        raise SubpennyError(json.load(error).get("detail") if is_ours else f"{url} answered {error.code}") from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise SubpennyError(f"cannot reach the exchange at {url}: {getattr(error, 'reason', error)}") from None
