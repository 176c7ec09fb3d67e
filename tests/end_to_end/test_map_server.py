"""The map server and its clients, as processes on loopback."""

import contextlib
import http.client
import json
import os
import random
import select
import socket
import socketserver
import sqlite3
import ssl
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from maps import report
from scans import write_ply


class Server:
    def __init__(self, store, *flags):
        self.command = [os.environ["VESTIGE"], "map", "serve", "--json", "--store", store, *map(str, flags)]
        self.port = 0
        self.start()

    def start(self):
        self.process = subprocess.Popen([*self.command, "--port", str(self.port)], stdout=subprocess.PIPE)
        self.url = json.loads(self.process.stdout.readline())["url"]
        self.port = int(self.url.rsplit(":", 1)[1])

    def kill(self):
        self.process.kill()
        self.process.communicate()

    def ask(self, method, route, body=None, **headers):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port)) as connection:
            connection.request(method, f"/v1/maps{route}", body, {k.replace("_", "-"): v for k, v in headers.items()})
            response = connection.getresponse()
            return response.status, response.read()

    def facts(self):
        return json.loads(self.ask("GET", "/site")[1])


@pytest.fixture
def serve(tmp_path):
    servers = []
    yield lambda *flags: servers.append(Server(tmp_path / "store", *flags)) or servers[-1]
    for server in servers:
        server.kill()


@pytest.fixture(scope="module")
def updates(vestige, tmp_path_factory):
    """Each is a scan and its map."""
    folder = tmp_path_factory.mktemp("updates")
    pairs = []
    for i in range(16):
        draw = np.random.default_rng(i)
        scan = write_ply(folder / f"{i}.ply", draw.normal(0, 0.4, (300, 3)), colors=draw.integers(0, 256, (300, 3)))
        vestige("map", "build", scan, "-o", scan.with_suffix(".vmap"))
        pairs.append((scan, scan.with_suffix(".vmap")))
    return pairs


def test_a_push_counts_once_and_a_bad_one_changes_nothing(vestige, serve, updates, tmp_path):
    server = serve("--max-body-mb", 0.1, "--max-unpacked-mb", 8)
    first, second = (vmap.read_bytes() for _, vmap in updates[:2])
    vestige("map", "pull", tmp_path / "a.vmap", "--server", server.url, exit_code=1)
    assert not (tmp_path / "a.vmap").exists()
    for new in [1, 0]:
        assert json.loads(server.ask("POST", "/site/updates", first)[1]) == {"revision": 1, "new_measurements": new}
    before = server.facts()

    for body in [b"", second[:-1], second[:200], second[:500] + b"?" + second[501:], b"x" * 1000]:
        assert server.ask("POST", "/site/updates", body)[0] == 400
    assert server.ask("POST", "/site/updates", second, Vestige_Checksum="0")[0] == 422
    with socket.create_connection(("127.0.0.1", server.port)) as cut:
        cut.sendall(b"POST /v1/maps/site/updates HTTP/1.1\r\nHost: localhost\r\n")
        cut.sendall(b"Content-Length: %d\r\n\r\n" % (len(second) + 1) + second)
    assert server.ask("POST", "/site/updates", Content_Length="200000")[0] == 413
    assert server.ask("POST", "/site/updates", Content_Encoding="gzip")[0] == 415
    assert server.ask("POST", "/site/updates", Transfer_Encoding="chunked")[0] == 411
    write_ply(tmp_path / "far.ply", np.array([[90.0, 0, 0], [0, 0, 1]]))
    for source, flags, message in [
        ([tmp_path / "far.ply"], [], "unpacks to"),
        ([updates[1][0]], ["--voxel-m", 0.1], "voxels of 0.05 m, not 0.1 m"),
        ([updates[0][0], updates[1][0]], [], "count twice"),
    ]:
        vestige("map", "build", *source, *flags, "-o", tmp_path / "bad.vmap")
        assert message in vestige("map", "push", tmp_path / "bad.vmap", "--server", server.url, exit_code=2).stderr
    assert server.facts() == before
    assert server.ask("GET", "/site/map") == (200, first)


def test_names_stay_names(vestige, serve, updates, tmp_path):
    server = serve()
    for name in ["..", "%2e%2e", "..%2f..%2fout", "a%00b", "a'%3B--", "x" * 65, "y" * 5000]:
        assert server.ask("POST", f"/{name}/updates", b"")[0] in (400, 404)
        assert server.ask("PUT", f"/site/robots/{name}", b"")[0] in (400, 404)
    for flag in ["--map", "--branch", "--robot"]:
        refused = vestige("map", "push", updates[0][1], "--server", server.url, flag, "../out", exit_code=2)
        assert "the name of a map or robot" in refused.stderr
    vestige("map", "push", updates[0][1], "--server", server.url, "--map", "maps.sqlite")
    assert json.loads(server.ask("GET", "")[1]) == {"maps": ["maps.sqlite"]}
    assert not server.facts()["robots"]
    assert {file.name for file in tmp_path.rglob("*")} == {"store", "maps.sqlite", "maps.sqlite-wal"}


def test_only_loopback_goes_without_a_token(vestige, serve, updates, tmp_path):
    refused = vestige("map", "serve", "--store", tmp_path / "store", "--address", "0.0.0.0", exit_code=2)
    assert "needs a token" in refused.stderr
    server = serve()
    assert server.url.startswith("http://127.0.0.1:")
    assert server.ask("GET", "/site", Origin="null")[0] == 403
    assert server.ask("GET", "/site", Host="example.invalid")[0] == 403
    assert (
        "in use by another server"
        in vestige("map", "serve", "--store", tmp_path / "store", "--port", 0, exit_code=2).stderr
    )
    assert (
        "cannot listen"
        in vestige("map", "serve", "--store", tmp_path / "other", "--port", server.port, exit_code=2).stderr
    )
    server.process.terminate()
    assert server.process.wait(10) == 0
    gone = vestige("map", "push", updates[0][1], "--server", server.url, "--retry-s", 0.2, exit_code=1)
    assert "nothing answers there" in gone.stderr

    (tmp_path / "token").write_text("a-secret-word\r\n")
    server = serve("--token-file", tmp_path / "token")
    for token in ["", "Bearer a-secret-wor", "Bearer a-secret-word2"]:
        assert server.ask("GET", "/site/map", Authorization=token)[0] == 401
    assert "token" in vestige("map", "push", updates[0][1], "--server", server.url, exit_code=2).stderr
    vestige("map", "push", updates[0][1], "--server", server.url, "--token-file", tmp_path / "token")


def test_a_branch_survives_the_loss_of_its_files(vestige, serve, updates, tmp_path):
    server = serve()
    link, local = ["--server", server.url], tmp_path / "a.vmap"
    branch = [local, *link, "--branch", "large"]
    vestige("map", "push", updates[0][1], *link)
    vestige("map", "pull", *branch)
    backup = local.read_bytes()
    for i, harm in enumerate(
        [lambda base: base.unlink(), lambda base: base.write_bytes(updates[9][1].read_bytes()[:-3])], 1
    ):
        harm(tmp_path / "a.vmap.base")
        vestige("map", "build", updates[i][0], "--add", "-o", local)
        assert report(vestige, "map", "push", *branch)["measurements"] == 1
    vestige("map", "pull", *branch)
    local.write_bytes(backup)
    assert report(vestige, "map", "pull", *branch)["measurements"] == 2
    assert server.ask("GET", "/site/map")[1] == local.read_bytes()
    assert server.facts()["robots"] == {"large": {"branch": True, "revision": 3}}
    vestige("map", "leave", *link, "--branch", "large")
    assert not server.facts()["robots"]


@contextlib.contextmanager
def bad_link(port, faults):
    """A relay to `port` that cuts or garbles one connection in four, on the way there or back."""
    dice = random.Random(1)

    def relay(source, sink, fault):
        with contextlib.suppress(OSError):
            while piece := source.recv(65536):
                if fault and dice.random() < 0.6:
                    faults.append(fault)
                    at = dice.randrange(len(piece))
                    if fault == "cut" or b"HTTP/1.1" in piece:
                        sink.sendall(piece[:at])
                        break
                    piece = piece[:at] + bytes([piece[at] ^ 16]) + piece[at + 1 :]
                sink.sendall(piece)
        for end in (source, sink):
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            there, back = dice.sample([dice.choice(["cut", "garbled", *[None] * 6]), None], 2)
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)) as server:
                threading.Thread(target=relay, args=(self.request, server, there), daemon=True).start()
                relay(server, self.request, back)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as link:
        threading.Thread(target=link.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{link.server_address[1]}"
        finally:
            link.shutdown()


def test_eight_robots_end_with_the_same_bytes_despite_kills_and_a_bad_link(vestige, serve, updates, tmp_path):
    server = serve()
    faults, acknowledged = [], [0]

    def robot(number, url):
        dice = random.Random(number)
        local = tmp_path / f"{number}.vmap"
        link = ["--server", url, "--branch" if number % 2 else "--robot", f"robot{number}"]

        def run(*arguments):
            """Mostly it is killed at some moment first, and then run again."""
            command = [os.environ["VESTIGE"], "map", *map(str, arguments), "--json"]
            if dice.random() < 0.6:
                try:
                    subprocess.run(command, timeout=dice.uniform(0.05, 1.2), capture_output=True)
                except subprocess.TimeoutExpired:
                    faults.append("client killed")
            acknowledged.append(report(vestige, "map", *arguments).get("revision", 0))

        for scan, vmap in updates[number::8]:
            if number % 2:
                run("build", scan, "--add", "-o", local)
            run("push", local if number % 2 else vmap, *link)
            run("pull", local, *link)
        return [local, *link]

    with bad_link(server.port, faults) as url, ThreadPoolExecutor(8) as pool:
        robots = [pool.submit(robot, number, url) for number in range(8)]
        dice = random.Random(9)
        while not all(each.done() for each in robots):
            time.sleep(dice.uniform(0.5, 2))
            promised = max(acknowledged)
            server.kill()
            faults.append("server killed")
            server.start()
            assert server.facts()["revision"] >= promised
        list(pool.map(lambda each: vestige("map", "pull", *each.result()), robots))

    print({kind: faults.count(kind) for kind in set(faults)})
    assert {"cut", "client killed", "server killed"} <= set(faults)
    vestige("map", "build", *[scan for scan, _ in updates], "-o", tmp_path / "expected.vmap")
    expected = (tmp_path / "expected.vmap").read_bytes()
    assert all((tmp_path / f"{number}.vmap").read_bytes() == expected for number in range(8))
    assert server.ask("GET", "/site/map")[1] == expected
    assert server.facts()["measurements"] == 16


def test_one_update_is_small_beside_the_map(vestige, serve, data, tmp_path):
    frames = data / "map/rgbd_7scenes"
    last = sorted(frames.glob("*.pose.txt"))[-1].name.split(".")[0]
    for file in frames.glob("frame-*"):
        folder = tmp_path / ("last" if file.name.startswith(last) else "first")
        folder.mkdir(exist_ok=True)
        (folder / file.name).symlink_to(file)
    link = ["--server", serve().url]
    large, small = (
        [tmp_path / "large.vmap", *link, "--branch", "large"],
        [tmp_path / "small.vmap", *link, "--robot", "small"],
    )
    for folder in ["first", "last"]:
        vestige("map", "build", tmp_path / folder, "--voxel-m", 0.04, "--add", "-o", large[0])
        pushed, pulled = report(vestige, "map", "push", *large), report(vestige, "map", "pull", *small)
    print(f"one frame: {pushed['sent_bytes']} bytes up and {pulled['received_bytes']} down, of {pulled['map_bytes']}")
    assert large[0].read_bytes() == small[0].read_bytes()
    assert pushed["sent_bytes"] + pushed["received_bytes"] < pushed["map_bytes"] / 5
    assert pulled["received_bytes"] < pushed["sent_bytes"] + 1000
    assert pushed["sent_bytes"] < 14_100
    assert pulled["received_bytes"] < 14_500


def start_upload(server, header_end=b"Content-Length: 100000\r\n\r\n"):
    client = socket.create_connection(("127.0.0.1", server.port), timeout=30)
    client.sendall(b"POST /v1/maps/site/updates HTTP/1.1\r\nHost: 127.0.0.1\r\n" + header_end)
    return client


def test_slow_clients_hold_up_neither_others_nor_the_end(serve):
    server = serve("--patience-s", 3600)
    with contextlib.ExitStack() as stack:
        for i in range(300):  # More than it serves at once.
            stack.enter_context(start_upload(server) if i % 2 else start_upload(server, b"X-Slow: "))
        assert server.facts()["revision"] == 0
        server.process.terminate()
        assert server.process.wait(timeout=30) == 0


@pytest.mark.parametrize(("header_end", "status"), [(b"Content-Length: 100000\r\n\r\n", b"422"), (b"X-Slow: ", b"408")])
def test_a_request_that_drips_is_ended(serve, header_end, status):
    with start_upload(serve("--patience-s", 0.5), header_end) as client:
        for _ in range(300):
            client.sendall(b"x")
            if select.select([client], [], [], 0.1)[0]:
                break
        assert client.recv(12, socket.MSG_DONTWAIT) == b"HTTP/1.1 " + status


def test_a_slow_link_that_keeps_the_rate_gets_through_and_a_long_header_does_not(serve, updates):
    server = serve("--patience-s", 2, "--least-bytes-per-s", 10)
    body = updates[0][1].read_bytes()
    with start_upload(server, f"Content-Length: {len(body)}\r\n\r\n".encode()) as client:
        for part in np.array_split(np.frombuffer(body, "u1"), 15):
            time.sleep(0.2)
            client.sendall(part.tobytes())
        assert client.recv(12) == b"HTTP/1.1 200"
    with start_upload(server, b"X-Many: 1\r\n" * 2000) as client:
        assert client.recv(12) == b"HTTP/1.1 431"


def make_certificate(folder, name):
    files = [folder / f"{name}.pem", folder / f"{name}.key"]
    flags = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN={name}"
    flags += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(["openssl", *flags.split(), "-out", files[0], "-keyout", files[1]], check=True, capture_output=True)
    return files


def test_tls_serves_those_who_trust_its_certificate(vestige, serve, updates, tmp_path):
    (certificate, key), (other, other_key) = (make_certificate(tmp_path, name) for name in ("ours", "other"))
    mismatch = ["--store", tmp_path / "s", "--certificate", certificate, "--private-key", other_key]
    assert "not the certificate's private key" in vestige("map", "serve", *mismatch, exit_code=2).stderr
    server = serve("--certificate", certificate, "--private-key", key)
    assert server.url.startswith("https://")
    with socket.create_connection(("127.0.0.1", server.port)):  # It never shakes hands.
        push = ["map", "push", updates[0][1], "--retry-s", 0, "--server"]
        for trust in ([], ["--ca-file", other]):
            assert "not trusted" in vestige(*push, server.url, *trust, exit_code=2).stderr
        assert "https://" in vestige(*push, server.url.replace("https", "http"), exit_code=1).stderr
        vestige(*push, server.url, "--ca-file", certificate)
        context = ssl.create_default_context(cafile=certificate)
        with contextlib.closing(http.client.HTTPSConnection("127.0.0.1", server.port, context=context)) as connection:
            connection.request("GET", "/v1/maps/site/map")
            assert connection.getresponse().read() == updates[0][1].read_bytes()
        server.process.terminate()
        assert server.process.wait(timeout=30) == 0


def test_old_updates_are_merged_and_every_robot_still_gets_the_whole_map(vestige, serve, updates, tmp_path):
    server = serve("--kept-updates", 2)

    def ask(command, *arguments):
        return report(vestige, "map", command, *arguments, "--server", server.url)

    def count():
        return len(json.loads(server.ask("GET", "/site/updates")[1])["updates"])

    for i, (_, vmap) in enumerate(updates[:8]):
        ask("push", vmap)
        if i < 3:
            ask("pull", tmp_path / "early.vmap", "--robot", "early")
        assert count() < 4
    assert server.ask("GET", "/site/updates/1")[0] == 410
    assert ask("push", updates[0][1])["measurements"] == 0

    # A branch with measurements of its own holds back what it has not pulled.
    own = tmp_path / "own.vmap"
    ask("pull", own, "--branch", "drone")
    vestige("map", "build", updates[8][0], "--add", "-o", own)
    for _, vmap in updates[9:]:
        ask("push", vmap)
    assert ask("compact")["held_back_by"] == "drone"
    (tmp_path / "own.vmap.base").unlink()
    assert ask("push", own, "--branch", "drone")["measurements"] == 1
    ask("pull", own, "--branch", "drone")
    assert (ask("compact")["updates"], count()) == (1, 1)

    server.kill()
    with contextlib.closing(sqlite3.connect(tmp_path / "store/maps.sqlite")) as store:
        assert store.execute("PRAGMA freelist_count").fetchone() == (0,)
    server.start()
    vestige("map", "merge", *(vmap for _, vmap in updates), "-o", tmp_path / "all.vmap")
    for name, flags in {"early": ["--robot", "early"], "own": ["--branch", "drone"], "new": []}.items():
        ask("pull", tmp_path / f"{name}.vmap", *flags)
        assert (tmp_path / f"{name}.vmap").read_bytes() == (tmp_path / "all.vmap").read_bytes()
