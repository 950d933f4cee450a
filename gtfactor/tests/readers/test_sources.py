import gzip
import io
import sys
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.request import urlopen

import pytest

from gtfactor import LimitError, SkippedDataWarning, limits, read_fred, read_panel
from gtfactor.__main__ import main
from gtfactor.readers import sources
from gtfactor.tests.readers.publishers import random_panel
from gtfactor.tests.readers.test_formats import DATA, workbook
from gtfactor.tests.readers.test_layouts import PANEL, assert_same

TEXT = PANEL.to_csv()
FRED = "sasdate,UNRATE\nTransform:,2\n1959-01,6\n1959-02,5.5\n1959-03,5.75\n"
POLISH = "date,Sprzedaż\n2000,1\n"
FILES = {
    "/panel.csv": TEXT.encode(),
    "/mon%20caf%C3%A9.gz": gzip.compress(TEXT.encode()),
    "/fred.csv": FRED.encode(),
    "/login": b"<!DOCTYPE html><p>Sign in",
    "/unended.csv": TEXT.rstrip().encode(),
    "/latin2.csv": POLISH.encode("iso-8859-2"),
    "/latin2.gz": gzip.compress(POLISH.encode("iso-8859-2")),
    "/utf8.csv": POLISH.encode(),
    "/western.csv": "date,€ é\n2000,1\n".encode("cp1252"),
}


class Publisher(BaseHTTPRequestHandler):
    """Serve FILES; the query says how to misbehave."""

    def do_GET(self):
        path, _, manner = self.path.partition("?")
        if manner == "silent":
            self.rfile.read(1)  # until the client hangs up
        elif path not in FILES:
            self.send_error(404)
        elif manner == "moved":
            self.send_response(302)
            self.send_header("Location", path)
            self.end_headers()
        elif manner == "chunked":
            self.send_response(200)
            self.send_header("Transfer-Encoding", "chunked")
            self.end_headers()
            self.wfile.write(b"%x\r\n%b\r\n" % (len(FILES[path]), FILES[path]))
        else:
            size, is_range = len(FILES[path]), manner in ("part", "all")
            self.send_response(206 if is_range else 200)
            if is_range:
                self.send_header("Content-Range", f"bytes 0-{size - 1}/{size + (manner == 'part')}")
            self.send_header("Content-Type", f"text/csv; {manner}")
            if manner != "unmeasured":
                self.send_header("Content-Length", len(FILES[path]) + 7 * (manner == "cut"))
            self.end_headers()
            self.wfile.write(FILES[path])

    def log_message(self, *arguments):
        pass


@pytest.fixture
def site(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Publisher) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.parametrize("nobs", [26, 2500], ids=["cell by cell", "plain"])
@pytest.mark.parametrize("mode", [{"mode": "rb"}, {"encoding": "cp1251"}])
def test_an_open_file_is_read_from_where_it_stands_and_left_open(tmp_path, mode, nobs):
    panel = random_panel(0, nobs, start="1800-01").add_prefix("ВВП ")
    (tmp_path / "a.csv").write_bytes(("1700-01,1,2,3,4\n" + panel.to_csv()).encode("cp1251"))
    with open(tmp_path / "a.csv", **mode) as file:
        file.readline()
        assert_same(read_panel(file, encoding="cp1251"), panel)
        assert not file.closed


def test_buffers():
    assert_same(read_panel(io.StringIO("\ufeff" + TEXT)))
    assert_same(read_panel(io.BytesIO(workbook(data=DATA))))
    assert read_fred(io.StringIO(FRED))["UNRATE"].tolist() == [-0.5, 0.25]


def test_open_files_that_cannot_be_read():
    with pytest.raises(ValueError, match=r"Cannot read the open file\. It is empty"):
        read_panel(io.StringIO())
    with pytest.raises(ValueError, match="mode 'rb'"):
        read_panel(io.TextIOWrapper(io.BytesIO(gzip.compress(b"a")), "utf-8"))
    with pytest.raises(TypeError, match=r"not bytes.*io\.BytesIO"):
        read_panel(TEXT.encode())


@pytest.mark.parametrize(
    "path",
    [
        "/panel.csv",
        "/panel.csv?moved",
        "/panel.csv?unmeasured",
        "/mon café.gz",
        "/panel.csv?all",
        "/unended.csv",
    ],
)
def test_urls(site, path):
    assert_same(read_panel(site + path))


@pytest.mark.parametrize(
    ("manner", "message"),
    [("cut", "7 bytes short"), ("part", "sent only"), ("chunked", "Incomplete")],
)
def test_a_download_that_is_cut_off_however_it_was_opened(site, manner, message):
    url = f"{site}/panel.csv?{manner}"
    with urlopen(url) as binary, io.TextIOWrapper(urlopen(url), "utf-8") as text:
        for source in (url, binary, text):
            with pytest.raises(OSError, match=message):
                read_panel(source)


def test_a_download_of_unknown_length_that_stops_within_a_line(site):
    with pytest.warns(SkippedDataWarning, match="may be cut off"):
        assert_same(read_panel(site + "/unended.csv?unmeasured"))


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("/latin2.csv?charset=ISO-8859-2", "Sprzedaż"),
        ("/latin2.gz?Charset='latin2'", "Sprzedaż"),
        ("/utf8.csv?charset=ISO-8859-2", "Sprzedaż"),
        *((f"/western.csv?charset={wrong}", "€ é") for wrong in ("utf-8", "ISO-8859-1", "none")),
    ],
)
def test_a_declared_charset_is_used_where_it_fits(site, path, name):
    with urlopen(site + path) as response:
        assert list(read_panel(site + path)) == list(read_panel(response)) == [name]


def test_the_users_encoding_wins_over_the_servers(site):
    frame = read_panel(site + "/latin2.csv?charset=cp1251", encoding="iso-8859-2")
    assert list(frame) == ["Sprzedaż"]


def test_a_fred_file_at_a_url(site):
    assert read_fred(site + "/fred.csv")["UNRATE"].tolist() == [-0.5, 0.25]


@pytest.mark.parametrize(
    ("path", "kind", "message"),
    [
        ("/absent.csv?key=secret", OSError, r"absent.csv \(HTTP Error 404"),
        ("/panel.csv?cut", OSError, "7 bytes short"),
        ("/login", ValueError, "/login. It is a web page"),
    ],
)
def test_downloads_that_fail(site, path, kind, message):
    with pytest.raises(kind, match=message):
        read_panel(site + path)


@pytest.mark.parametrize(
    ("limit", "seconds", "query"),
    [("SILENT_SECONDS", 0.05, "?silent"), ("DOWNLOAD_SECONDS", -1, "")],
)
def test_a_download_times_out(site, monkeypatch, limit, seconds, query):
    monkeypatch.setattr(sources, limit, seconds)
    with pytest.raises(TimeoutError, match=r"timed out.*give its path"):
        read_panel(f"{site}/panel.csv{query}")


@pytest.mark.parametrize("name", ["FILE_BYTES", "TEXT_BYTES"])
def test_size_limits_hold_for_every_source(site, monkeypatch, name):
    monkeypatch.setattr(limits, name, replace(getattr(limits, name), most=100))
    for source in (io.StringIO(TEXT), site + "/panel.csv", site + "/panel.csv?unmeasured"):
        with pytest.raises(LimitError, match="over the limit of 100"):
            read_panel(source)


def test_the_command_reads_urls_and_standard_input(site, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode())))
    (tmp_path / "panel.csv").write_text(TEXT)
    written = set()
    for source in (str(tmp_path / "panel.csv"), site + "/panel.csv", "-"):
        assert main([source, "--factors", "1", "-o", str(tmp_path / "out.csv")]) == 0
        written.add((tmp_path / "out.csv").read_text())
    assert len(written) == 1
    assert main([site + "/na_values"]) == 1
    assert f"error: Cannot download {site}/na_values" in capsys.readouterr().err
