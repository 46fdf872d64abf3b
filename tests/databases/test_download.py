import hashlib
import io
import threading
import time
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from beatimg import BeatimgError, BeatimgWarning
from beatimg.databases import download as module
from beatimg.databases import fetching
from beatimg.databases.catalogue import get_card
from beatimg.databases.gather import gather

FILES = {f"100.{extension}": extension.encode() * 50_000 for extension in ("hea", "dat", "atr")}
PACKED = {"training2017/A00001.hea": b"header", "training2017/A00001.mat": b"signal"}
with zipfile.ZipFile(archive := io.BytesIO(), "w") as opened:
    for name, data in {**PACKED, "training2017/other.txt": b"not asked for"}.items():
        opened.writestr(name, data)
SERVED = {**FILES, "training2017.zip": archive.getvalue(), "REFERENCE-v3.csv": b"A00001,N\n"}
NESTED = {f"WFDBRecords/01/010/JS00001.{end}": b"JS00001 ../../../x.mat" for end in ("hea", "mat")}
ESCAPES = [f"{way}JS00002.{end}" for way in ("../", "a/../../", "..\\") for end in ("hea", "mat")]
SERVED |= NESTED | dict.fromkeys(ESCAPES, b"outside")
SERVED |= {name.replace("100", "101"): data for name, data in FILES.items()}
SUMS = "".join(f"{hashlib.sha256(data).hexdigest()} {name}\n" for name, data in SERVED.items())


@pytest.fixture
def asked():
    """The name and the Range header of each request."""
    return []


@pytest.fixture
def faults(monkeypatch, tmp_path, asked):
    """Serves databases on loopback. Each request for 100.dat takes one fault off this list."""
    waiting = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            _, database, _, name = self.path.split("/", 3)
            asked.append((name, wanted := self.headers.get("Range")))
            # As on PhysioNet, CinC 2017 has no list of sums.
            listed = {} if database == "challenge-2017" else {module.SUMS: SUMS.encode()}
            if (body := {**SERVED, **listed}.get(name)) is None:
                return self.send_error(404)
            fault = waiting.pop(0) if name == "100.dat" and waiting else None
            if callable(fault):
                fault()
            start = int(wanted[6:-1]) if wanted and fault != "no ranges" else 0
            body = body[start:]
            self.send_response(fault if isinstance(fault, int) else 206 if start else 200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            sent = {"cut": body[:100], "cut late": body[:20_000], "garbled": body[::-1]}
            self.wfile.write(sent.get(fault, body))

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("BEATIMG_MIRROR", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("BEATIMG_CACHE", str(tmp_path))
    monkeypatch.delenv("BEATIMG_DATA", raising=False)
    monkeypatch.delenv("BEATIMG_OFFLINE")
    monkeypatch.setattr(fetching, "_WAITS_S", (0, 0, 0))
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
    with pytest.raises(BeatimgError, match=rf"{cause}.*mitdb/: .*100\.dat"):
        module.download(get_card("mitdb"), ["100"])
    assert all(data == FILES[name] for name, data in on_disk().items() if name in FILES)
    assert "100.dat" not in on_disk()


def test_without_a_network_a_recipe_says_which_files_to_put_where(command, monkeypatch, tmp_path):
    monkeypatch.delenv("BEATIMG_DATA", raising=False)
    code, _, err = command("run", "inter-patient", "--out", "a")
    assert code == 2
    assert str(get_card("mitdb").folder()) in err and "100.hea, 100.dat, 100.atr" in err
    assert not (tmp_path / "a").exists()


def test_an_archive_gives_the_records_asked_for_and_is_not_kept(faults):
    card = get_card("cinc2017")
    with pytest.raises(BeatimgError, match="failed its checksum"):
        module.download(card, ["A00001"])
    sums = {name: hashlib.sha256(SERVED[name]).hexdigest() for name in card.sums}
    card = card.model_copy(update={"sums": sums})
    assert module.download(card, ["A00001"]) == 3
    found = {p.relative_to(card.folder()).as_posix() for p in card.folder().rglob("*.*")}
    assert found == {*PACKED, "REFERENCE-v3.csv"}
    assert (card.folder() / "training2017/A00001.mat").read_bytes() == b"signal"
    with pytest.raises(BeatimgError, match="archive is not as expected"):
        module.download(card, ["A00002"])


def test_a_list_or_header_cannot_lead_a_download_out_of_its_folder(faults, tmp_path):
    assert module.download(get_card("chapman"), ["JS00001", "JS00002"]) == 2
    found = {p.relative_to(tmp_path).as_posix() for p in tmp_path.rglob("*.*")}
    assert found == {f"data/chapman/{name}" for name in (*NESTED, module.SUMS)}
    assert get_card("chapman").records == ("JS00001",)


def test_a_file_goes_on_where_it_broke_off_even_in_a_later_call(faults, asked):
    faults += ["cut late"] * 5 + [404]
    with pytest.raises(BeatimgError, match="404"):
        module.download(get_card("mitdb"), ["100"])
    module.download(get_card("mitdb"), ["100"])
    starts = [int(wanted[6:-1]) if wanted else 0 for name, wanted in asked if name == "100.dat"]
    assert starts[:6] == sorted(set(starts)) and starts[6] == starts[5] > 5 * 15_000
    assert on_disk() == {**FILES, module.SUMS: SUMS.encode()}


def test_a_server_without_ranges_starts_the_file_again(faults):
    faults += ["cut late", "no ranges"]
    module.download(get_card("mitdb"), ["100"])
    assert on_disk()["100.dat"] == FILES["100.dat"]


def test_a_slow_file_does_not_hold_up_the_others(faults):
    last, seen = get_card("mitdb").folder() / "101.atr", []

    def wait_for_the_last_file():
        for _ in range(2000):
            if not last.exists():
                time.sleep(0.01)
        seen.append(last.exists())

    faults.append(wait_for_the_last_file)
    module.download(get_card("mitdb"), ["100", "101"])
    assert seen == [True]


def test_the_few_records_of_an_earlier_run_do_not_pass_for_the_database(faults, monkeypatch):
    both = [(get_card("mitdb"), record) for record in ("100", "101")]
    gather(both[:1], allow_partial=True)
    with monkeypatch.context() as patch, pytest.warns(BeatimgWarning, match="an earlier run"):
        patch.setenv("BEATIMG_OFFLINE", "1")
        assert "1 of 2 records" in gather(both, allow_partial=True)[1][0]
    assert gather(both, allow_partial=True, complete=False)[0] == both[:1]
    assert gather(both, allow_partial=True) == (both, [])


def test_records_that_a_user_chose_to_download_are_taken_as_they_are(faults, command):
    command("data", "download", "mitdb", "--records", "100")
    both = [(get_card("mitdb"), record) for record in ("100", "101")]
    assert gather(both, allow_partial=True)[0] == both[:1]
