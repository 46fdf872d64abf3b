import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest
from starlette.testclient import TestClient

from beatimg import BeatimgError
from beatimg.review.folder import Folder
from beatimg.review.server import create_app, listen


@pytest.fixture
def client(results):
    with Folder(results) as folder:
        yield TestClient(create_app(folder, "token"), "http://127.0.0.1:8000")


def test_only_its_own_page_with_the_token_is_answered(client):
    assert client.get("/token/").headers["content-security-policy"].startswith("default-src 'none'")
    assert client.get("/token/api/status", headers={"host": "localhost:9"}).status_code == 200
    for path in ("/", "/api/status", "/toke/api/status", "/tokens/", "/é/"):
        assert client.get(path).status_code == 403
    for headers in (
        {"host": "elsewhere.invalid:8000"},
        {"host": "localhost.invalid"},
        {"origin": "http://127.0.0.1:8001"},
        {"origin": "null"},
    ):
        assert client.get("/token/api/overview", headers=headers).status_code == 403
        refused = client.post("/token/api/export", json={"revision": 0}, headers=headers)
        assert refused.status_code == 403


def test_it_serves_no_other_file(client):
    assert client.get("/token/main.js").headers["content-type"].startswith("text/javascript")
    for name in ("beats.csv", "server.py", "..%2Fserver.py", "%2E%2E/server.py", "api/export"):
        assert client.get(f"/token/{name}").status_code == 404


def test_a_stale_or_bad_request_changes_nothing(client, mistaken):
    edit = {"revision": 0, "sample": int(mistaken.samples[0]), "label": "F"}
    for action, values, message in (
        ("answer", edit | {"sample": 1}, "No beat stands"),
        ("answer", edit | {"sample": 10**30}, "sample"),
        ("relabel-beat", edit | {"label": "Fusion"}, "Unknown label"),
        ("mark-unreadable", {"revision": 0, "start_s": 5, "stop_s": 500}, "outside"),
        ("relabel-template", {"revision": 0, "template": 99, "of": "N", "label": "V"}, "no beat"),
        ("add-event", {"revision": 0, "start_s": 5, "stop_s": 9, "kind": "pause"}, "can be drawn"),
        ("add-event", {"revision": 0, "start_s": 9, "stop_s": 5, "kind": "AF"}, "too short"),
        (
            "join-event",
            {"revision": 0, "event": {"start_s": 1, "stop_s": 2, "kind": "AF"}},
            "No such",
        ),
        ("mark-readable", {"revision": 0, "start_s": 5}, "Nothing is unreadable"),
        ("undo", [], "The request"),
    ):
        response = client.post(f"/token/api/{action}", json=values)
        assert response.status_code == 400 and message in response.json()["error"]
    assert client.post("/token/api/undo", content=b"{").status_code == 400
    assert client.get("/token/api/strip?start_s=0&stop_s=nan").status_code == 400
    assert "no such lead" in client.get("/token/api/leads?leads=0,7").json()["error"]
    assert client.post("/token/api/relabel-beat", json=edit).status_code == 200
    assert client.post("/token/api/relabel-beat", json=edit | {"label": "V"}).status_code == 409
    assert client.get(f"/token/api/beat?sample={edit['sample']}").json()["label"] == "F"


def test_it_listens_on_loopback_and_names_a_port_that_is_taken():
    with listen(0) as listener:
        host, port = listener.getsockname()
        with pytest.raises(BeatimgError, match=f"port {port}"):
            listen(port)
    assert host == "127.0.0.1"


def posted(client, headers, message):
    """The status, and how often the server asked for more of a body that repeats `message`."""
    sent, asked = [], []

    async def receive():
        asked.append(message)
        assert len(asked) < 1000
        return message

    async def send(answer):
        sent.append(answer)

    scope = {"type": "http", "method": "POST", "path": "/token/api/undo", "query_string": b""}
    with ThreadPoolExecutor(1) as pool:  # Playwright may hold this thread's event loop.
        scope["headers"] = [(b"host", b"127.0.0.1"), *headers]
        pool.submit(asyncio.run, client.app(scope, receive, send)).result()
    return sent[0]["status"], len(asked)


def test_a_long_body_is_refused_unread_and_a_lost_client_raises_nothing(client):
    chunk = {"type": "http.request", "body": b" " * 50_000, "more_body": True}
    assert posted(client, [(b"content-length", b"100000000")], chunk) == (413, 0)
    assert posted(client, [], chunk) == (413, 2)
    assert posted(client, [], {"type": "http.disconnect"}) == (400, 1)
