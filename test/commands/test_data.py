"""`nmi data`, against a server on loopback."""

import functools
import hashlib
import socket
import threading
from contextlib import contextmanager
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import recording

from nmi_bringup.public_recordings import RECORDINGS, Recording

FILES = {"slow/emg.sto": b"slow emg", "slow/ik.sto": b"slow angles", "fast/emg.sto": b"fast emg"}


@contextmanager
def serving(folder):
    server = SimpleNamespace(folder=folder, asked=[], cut="")

    class Handler(SimpleHTTPRequestHandler):
        def copyfile(self, source, output):
            server.asked.append(self.path)
            output.write(source.read(3 if self.path == server.cut else -1))

        def log_message(self, *_):
            pass

    handler = functools.partial(Handler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,)).start()
        server.url = f"http://127.0.0.1:{http.server_port}"
        try:
            yield server
        finally:
            http.shutdown()


def here():
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Publishes FILES as the recording `toy`."""
    for name, content in FILES.items():
        (tmp_path / "published" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "published" / name).write_bytes(content)
    sums = {name: hashlib.sha256(content).hexdigest() for name, content in FILES.items()}
    with serving(tmp_path / "published") as server:
        monkeypatch.setitem(RECORDINGS, "toy", Recording("By us.", server.url, sums))
        yield server


def test_the_pinned_checksums_are_those_of_the_published_walks(nmi):
    with serving(recording("gait-twente")) as server:
        result = nmi("data", "gait-twente", "--mirror", f"{server.url}/")
    assert "doi:10.1017/wtc.2023.7" in result.out
    assert "Apache-2.0" in result.out
    assert "Wrote walk36 and walk45." in result.out
    assert "(6 of 6)" in result.err
    assert "soleus" in nmi("inspect", "walk45").out


def test_only_missing_files_are_downloaded(nmi, server):
    assert nmi("data", "toy").status == 0
    server.asked.clear()
    assert "complete already" in nmi("data", "toy").out
    Path("slow/ik.sto").unlink()
    assert nmi("data", "toy").status == 0
    assert server.asked == ["/slow/ik.sto"]
    assert here() == FILES


def test_the_chosen_folder_is_made(nmi, server):
    assert "Wrote a/b/slow and a/b/fast." in nmi("data", "toy", "-o", "a/b").out
    assert here() == {f"a/b/{name}": content for name, content in FILES.items()}


def test_a_file_of_the_users_is_replaced_only_when_asked(nmi, server):
    Path("fast").mkdir()
    Path("fast/emg.sto").write_bytes(b"mine")
    assert "fast/emg.sto exists, and differs" in nmi("data", "toy").err
    assert here() == {"fast/emg.sto": b"mine"}
    assert nmi("data", "toy", "--overwrite").status == 0
    assert here() == FILES


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (lambda server: (server.folder / "fast/emg.sto").write_bytes(b"other"), "checksum"),
        (lambda server: (server.folder / "fast/emg.sto").unlink(), "answered 404"),
        (lambda server: setattr(server, "cut", "/fast/emg.sto"), "the connection broke"),
    ],
)
def test_a_download_that_fails_at_the_last_file_leaves_nothing(nmi, server, harm, cause):
    harm(server)
    result = nmi("data", "toy")
    assert result.status == 1
    assert cause in result.err
    assert not list(Path().iterdir())


def test_offline_the_error_points_to_the_simulator(nmi):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        result = nmi(
            "data", "gait-twente", "--mirror", "http://{}:{}".format(*closed.getsockname())
        )
    assert result.status == 1
    assert result.err.count("error:") == 1
    assert "cannot be reached" in result.err
    assert "`nmi simulate leg -o walk.csv`" in result.err


def test_bad_arguments_are_named(nmi, server):
    Path("file").touch()
    assert "Did you mean gait-twente?" in nmi("data", "gait_twente").err
    assert "must begin with http" in nmi("data", "toy", "--mirror", "folder").err
    assert "file/slow: cannot be written" in nmi("data", "toy", "-o", "file").err
