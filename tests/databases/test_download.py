import hashlib
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from beatimg import BeatimgError
from beatimg.databases import download as module
from beatimg.databases.catalogue import get_card

FILES = {f"100.{extension}": extension.encode() * 500 for extension in ("hea", "dat", "atr")}
PACKED = {"training2017/A00001.hea": b"header", "training2017/A00001.mat": b"signal"}
with zipfile.ZipFile(archive := io.BytesIO(), "w") as opened:
    for name, data in {**PACKED, "training2017/other.txt": b"not asked for"}.items():
        opened.writestr(name, data)
SERVED = {**FILES, "training2017.zip": archive.getvalue(), "REFERENCE-v3.csv": b"A00001,N\n"}
NESTED = {f"WFDBRecords/01/010/JS00001.{end}": b"JS00001 ../../../x.mat" for end in ("hea", "mat")}
ESCAPES = [f"{way}JS00002.{end}" for way in ("../", "a/../../", "..\\") for end in ("hea", "mat")]
SERVED |= NESTED | dict.fromkeys(ESCAPES, b"outside")
SUMS = "".join(f"{hashlib.sha256(data).hexdigest()} {name}\n" for name, data in SERVED.items())


@pytest.fixture
def faults(monkeypatch, tmp_path):
    """Serves a database on loopback. Each request for 100.dat takes one fault off this list."""
    waiting = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            name = self.path.split("/", 3)[-1]
            body = {**SERVED, module.SUMS: SUMS.encode()}[name]
            fault = waiting.pop(0) if name == "100.dat" and waiting else None
            self.send_response(fault if isinstance(fault, int) else 200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write({"cut": body[:100], "garbled": body[::-1]}.get(fault, body))

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("BEATIMG_MIRROR", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("BEATIMG_CACHE", str(tmp_path))
    monkeypatch.delenv("BEATIMG_DATA", raising=False)
    monkeypatch.delenv("BEATIMG_OFFLINE")
    monkeypatch.setattr(module, "_WAITS_S", (0, 0, 0))
    yield waiting
    server.shutdown()
    server.server_close()


def on_disk():
    return {p.name: p.read_bytes() for p in get_card("mitdb").folder().iterdir()}


def test_passing_faults_are_retried_and_whole_files_kept(faults, command):
    faults += [503, "cut", "garbled"]
    assert "fetched: 3" in command("data", "download", "mitdb", "--records", "100")[1]
    assert on_disk() == {**FILES, module.SUMS: SUMS.encode()}
    assert module.download(get_card("mitdb"), ["100"]) == 0
    (get_card("mitdb").folder() / "100.atr").write_bytes(b"damaged")
    assert module.download(get_card("mitdb"), ["100"]) == 1
    assert on_disk()["100.atr"] == FILES["100.atr"]


@pytest.mark.parametrize(
    ("fault", "cause"), [(404, "404"), (503, "503"), ("cut", "failed"), ("garbled", "checksum")]
)
def test_a_lasting_fault_leaves_no_bad_file(faults, fault, cause):
    faults += [fault] * 4
    with pytest.raises(BeatimgError, match=rf"{cause}.*100\.dat, 100\.atr"):
        module.download(get_card("mitdb"), ["100"])
    assert set(on_disk()) == {"100.hea", module.SUMS}


def test_without_a_network_a_recipe_says_which_files_to_put_where(command, monkeypatch, tmp_path):
    monkeypatch.delenv("BEATIMG_DATA", raising=False)
    code, _, err = command("run", "inter-patient", "--out", "a")
    assert code == 2
    assert str(get_card("mitdb").folder()) in err and "100.hea, 100.dat, 100.atr" in err
    assert not (tmp_path / "a").exists()


def test_an_archive_gives_the_records_asked_for_and_is_not_kept(faults):
    card = get_card("cinc2017")
    assert module.download(card, ["A00001"]) == 3
    found = {p.relative_to(card.folder()).as_posix() for p in card.folder().rglob("*.*")}
    assert found == {*PACKED, "REFERENCE-v3.csv", module.SUMS}
    assert (card.folder() / "training2017/A00001.mat").read_bytes() == b"signal"
    with pytest.raises(BeatimgError, match="archive is not as expected"):
        module.download(card, ["A00002"])


def test_a_list_or_header_cannot_lead_a_download_out_of_its_folder(faults, tmp_path):
    assert module.download(get_card("chapman"), ["JS00001", "JS00002"]) == 2
    found = {p.relative_to(tmp_path).as_posix() for p in tmp_path.rglob("*.*")}
    assert found == {f"data/chapman/{name}" for name in (*NESTED, module.SUMS)}
    assert get_card("chapman").records == ("JS00001",)
