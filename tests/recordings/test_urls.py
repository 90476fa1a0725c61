"""Input at a URL reads as the same files do on a disk. The service is fsspec's, in memory."""

import functools
import gc
import http.server
import pickle
import shutil
import tempfile
import threading
import uuid
import zipfile

import fsspec
import numpy as np
import pytest
from fsspec.implementations.memory import MemoryFileSystem

from eegrec import InputError
from eegrec.errors import Unreachable
from eegrec.recordings.finding import find_sources
from eegrec.recordings.finding.sources import Input
from eegrec.recordings.remote.paths import input_path
from eegrec.recordings.survey import open_file, survey
from tests.support import cells, noise, planned, write_cohort, write_edf


@pytest.fixture(autouse=True)
def cache(tmp_path_factory, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(home := tmp_path_factory.mktemp("tmp")))
    monkeypatch.setattr("eegrec.recordings.remote.service._PAUSES", (0, 0))
    monkeypatch.setattr(MemoryFileSystem, "store", {})
    places = {"files": "eegrec-*/files/*", "open": ".eegrec-*/**/*"}
    return lambda part: [path for path in home.glob(places[part]) if path.is_file()]


def uploaded(folder):
    url = f"memory://{uuid.uuid4().hex} [1]/{folder.name}"
    for path in filter(lambda path: path.is_file(), folder.rglob("*")):
        name = path.relative_to(folder).as_posix()
        fsspec.filesystem("memory").pipe_file(f"{url}/{name}", path.read_bytes())
    return url


def files_at(url):
    return [source.file for source in find_sources(input_path(url), Input()).sources]


@pytest.mark.parametrize("part", ["formats", "formats/bids", "vendors"])
def test_every_real_format_gives_what_it_gives_locally(data, part, cache):
    folder = data / part
    if part.endswith("bids"):
        folder = next(folder.rglob("dataset_description.json")).parent
    url, options, seen = uploaded(folder), Input(), []
    for path in (folder, input_path(url)):
        found = find_sources(path, options)
        files = pickle.loads(pickle.dumps([source.file for source in found.sources]))
        surveys = [survey(file, options) for file in files]
        seen.append(
            [
                found.notes,
                found.traits,
                [source[1:] for source in found.sources],
                [
                    each if isinstance(each, str) else (each.digest, each.contents.events)
                    for each in surveys
                ],
            ]
        )
    assert seen[0] == seen[1]
    assert any(isinstance(each, tuple) for each in seen[0][3])
    gc.collect()
    assert not cache("open")


def test_a_guess_a_manifest_and_traits(tmp_path):
    cohort = write_cohort(tmp_path / "cohort")
    (cohort / "ages.csv").write_text("subject,age\na,3\nb,4\nc,5\n")
    (cohort / "lists").mkdir()
    rows = "path,subject,condition\n{}/A_open.edf,x,1\n{}/b_open.edf,y,2\n"
    (cohort / "lists/some.csv").write_text(rows.format("..", ".."))
    url = uploaded(cohort)
    remote, local = (planned(path, traits="ages.csv") for path in (input_path(url), cohort))
    assert (cells(remote), remote.traits) == (cells(local), local.traits)
    assert planned(input_path(url), traits=str(cohort / "ages.csv")).traits == local.traits
    assert planned(input_path(f"{url}/lists/some.csv")).subjects == ["x", "y"]
    (manifest := tmp_path / "far.csv").write_text(rows.format(url, url).replace("A_", "z_"))
    far = planned(manifest)
    assert (far.subjects, list(far.left_out)) == (["y"], [f"{url}/z_open.edf"])
    with pytest.raises(InputError, match="no such folder or file"):
        files_at(f"{url}/nowhere")


def test_namesakes_in_two_archives_stay_apart(tmp_path):
    lines = ["path,subject,condition"]
    for subject in "ab":
        write_edf(tmp_path / subject / "eeg.edf", noise(ord(subject)))
        archive = shutil.make_archive(tmp_path / subject, "zip", tmp_path / subject)
        lines.append(f"zip://eeg.edf::{archive},{subject},rest")
    (tmp_path / "cohort.csv").write_text("\n".join(lines))
    remote = [survey(file, Input()).digest for file in files_at(tmp_path / "cohort.csv")]
    assert remote == [survey(files_at(tmp_path / each)[0], Input()).digest for each in "ab"]


def test_a_member_of_a_zip_that_expands_absurdly_is_not_unpacked(tmp_path, cache):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.edf", bytes(2**26 + 1))
    [file] = files_at(f"zip://::{tmp_path / 'a.zip'}")
    assert "expands to over 100 times" in survey(file, Input()) and not cache("files")


def test_the_cache_is_bounded_and_spares_what_is_read(tmp_path, cache, monkeypatch):
    cohort = write_cohort(tmp_path / "cohort")
    size = (cohort / "a_open.edf").stat().st_size
    monkeypatch.setenv("EEGREC_CACHE_SIZE", f"{3.9 * size:.0f}")
    first, *others = files_at(uploaded(cohort))
    opened = open_file(first, Input())
    for file in others:
        survey(file, Input())
        assert 0 < len(cache("files")) <= 3
    local = open_file(files_at(cohort)[0], Input())
    np.testing.assert_array_equal(opened.load(0, 400), local.load(0, 400))
    monkeypatch.setattr(MemoryFileSystem, "get_file", None)
    assert survey(others[-1], Input()).digest


@pytest.mark.parametrize("request_", ["ls", "cat_ranges", "get_file"])
def test_a_failing_service_is_tried_again_and_never_costs_a_file(tmp_path, monkeypatch, request_):
    url, method = uploaded(write_cohort(tmp_path / "cohort")), getattr(MemoryFileSystem, request_)
    failures = [ConnectionResetError()] * 5

    def failing(*arguments, **options):
        if failures:
            raise failures.pop()
        return method(*arguments, **options)

    monkeypatch.setattr(MemoryFileSystem, request_, failing)
    with pytest.raises(Unreachable, match=r"memory://.*cohort.*check the connection"):
        planned(input_path(url))
    assert len(cells(planned(input_path(url)))) == 6


def test_a_file_that_comes_short_is_not_read(tmp_path):
    file = files_at(uploaded(write_cohort(tmp_path / "cohort")))[0]
    fsspec.filesystem("memory").pipe_file(file.path.key, b"less")
    with pytest.raises(Unreachable, match="4 bytes came"):
        survey(file, Input())


@pytest.fixture
def web(tmp_path, monkeypatch):
    """A web server's index of a cohort, and the failures that it is to answer paths with."""
    write_cohort(tmp_path / "my cohort", ["Müller", "50% b"])
    write_cohort(tmp_path / "my cohort/site", ["c"])
    failures = {}

    class Handler(http.server.SimpleHTTPRequestHandler):
        def send_head(self):
            if (status := failures.get(self.path.rstrip("/").rpartition("/")[2])) is None:
                return super().send_head()
            return self.send_error(status) if status else self.connection.close()

        def log_message(self, *arguments):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = functools.partial(Handler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/my%20cohort", failures
        server.shutdown()


def test_names_from_a_web_index_are_decoded(web, tmp_path):
    local = planned(tmp_path / "my cohort", pattern="{subject}_{condition}.edf")
    for url in (web[0], web[0].replace("%20", " ") + "/"):
        remote = planned(input_path(url), pattern="{subject}_{condition}.edf")
        assert (cells(remote), remote.subjects) == (cells(local), ["50% b", "c", "Müller"])


@pytest.mark.parametrize("status", [503, 429, 0])
@pytest.mark.parametrize("name", ["site", "c_open.edf", "listed"])
def test_a_failing_web_server_costs_no_recording(web, tmp_path, name, status):
    (url, failures), manifest = web, tmp_path / "list.csv"
    manifest.write_text(f"path,subject,condition\n{url}/site/c_open.edf,c,1\n{url}/no.edf,d,1")
    failures["c_open.edf" if name == "listed" else name] = status
    with pytest.raises(Unreachable, match="then resumes"):
        planned(manifest if name == "listed" else input_path(url))
    failures.clear()
    assert [*planned(manifest).left_out] == [f"{url}/no.edf"]
