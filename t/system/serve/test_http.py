"""/json, /csv and /metrics, and clients that misbehave."""

import contextlib
import json
import socket

import pytest
from prometheus_client.parser import text_string_to_metric_families

from support import process
from support.relying_party import validate
from support.serving import write_slurm


def many(count, asn=1):
    return [(asn, f"100.{number // 256}.{number % 256}.0/24", 24) for number in range(count)]


def talk(server, request):
    with socket.create_connection(("127.0.0.1", server.http_port), process.PATIENCE) as client:
        client.sendall(request)
        return client.makefile("rb").read()


@pytest.mark.parametrize("asserted", [0, 999, 2500])
def test_the_files_are_those_of_run(tree, isp, start, slurm, asserted):
    isp.router("router", "AS64496")
    isp.aspa("providers", 64496, [1, 2])
    server = start("--slurm", write_slurm(slurm, many(asserted)))
    csv = validate(tree, "--slurm", slurm).stdout
    assert server.get("/csv")[1] == csv
    assert talk(server, b"GET /csv HTTP/1.0\r\nConnection: keep-alive\r\n\r\n").endswith(
        b"\r\n\r\n" + csv.encode())
    ours, written = (json.loads(text) for text in (
        server.get("/json")[1], validate(tree, "--slurm", slurm, "--format", "json").stdout))
    written["metadata"]["buildtime"] = ours["metadata"]["buildtime"]
    assert ours == written


@pytest.mark.parametrize("path", ["/json", "/csv"])
def test_etag(tree, isp, start, path):
    server = start()
    response, body = server.get(path)
    tag = response.headers["ETag"]
    server.revalidate()
    assert server.get(path)[1] == body
    for known in (tag, f'"other", W/{tag}', "*"):
        response, text = server.get(path, If_None_Match=known)
        assert (response.status, response.headers["ETag"], text) == (304, tag, "")

    isp.files["route.roa"].ee.end = tree.now + 5000
    tree.publish()
    server.revalidate()
    response, text = server.get(path, If_None_Match=tag)
    assert response.status == 200 and response.headers["ETag"] != tag
    assert str(tree.now + 5000) in text


def test_metrics_include_those_of_run(tree, isp, start):
    server = start()
    validate(tree, "--metrics", tree.directory / "metrics")
    server.router().reset()
    texts = server.get("/metrics")[1], (tree.directory / "metrics").read_text()
    ours, written = ([family.name for family in text_string_to_metric_families(text)]
                     for text in texts)
    assert len(set(ours)) == len(ours) and set(written) < set(ours)
    assert server.metric("payloads", type="vrp") == server.metric("rtr_connections") == 1
    assert server.metric("rtr_serial") == server.routers[0].serial
    assert server.metric("rtr_sent_bytes_total") == 8 + 20 + 24


def test_other_requests(isp, start):
    server = start()
    for path in ("/", "/json", "/metrics", "/absent"):
        assert talk(server, f"HEAD {path} HTTP/1.0\r\n\r\n".encode()).endswith(b"\r\n\r\n")
    for path in ("/absent", "/json%00", "/json/", "/../etc/passwd"):
        assert server.get(path)[0].status == 404
    assert server.get("/json", "POST")[0].status == 405
    assert server.get("/?asn&=%&prefix=%ff%00")[0].status == 200
    assert talk(server, b"\x01\x02\r\n\r\n").startswith(b"HTTP/1.1 400")


@pytest.mark.parametrize("head, filler", [
    (b"POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n", b"0"),
    (b"POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n", b"x"),
    (b"GET /json HTTP/1.1\r\n\r\n", b"x"),
    (b"", b"GET / HTTP/1.1\r\n\r\n"),
], ids=["chunk", "trailer", "download", "pipeline"])
def test_a_client_that_sends_too_much_is_closed(isp, start, head, filler):
    server = start()
    # Well before the timeout for silent clients.
    with socket.create_connection(("127.0.0.1", server.http_port), 20) as client:
        with contextlib.suppress(ConnectionError):
            client.sendall(head + filler * 100000)
            while client.recv(65536):
                pass
    assert len(server.payloads) == 1


def test_stalled_downloads_hold_few_sets_and_are_cut_off_visibly(tree, launch, slurm):
    anchor = tree.anchor()
    anchor.roa("large", 1, ", ".join(prefix for _, prefix, _ in many(30000)), "100.0.0.0/8")
    tree.publish()
    # With this name on each line, the file outgrows the kernel's buffers.
    tal = tree.tal(anchor).rename(tree.directory / ("n" * 240))
    server = launch("--tal", tal, "--repository", tree.mirror, "--slurm", slurm)
    with contextlib.ExitStack() as stack:
        clients = []
        for number in range(4):
            write_slurm(slurm, many(number, 2))
            server.revalidate()
            client = stack.enter_context(socket.socket())
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
            client.connect(("127.0.0.1", server.http_port))
            client.sendall(b"GET /json HTTP/1.0\r\n\r\n")
            clients.append(stack.enter_context(client.makefile("rb")))
            assert b" 200 " in clients[-1].readline()
        with pytest.raises(ConnectionResetError):
            clients[0].read()
        assert len(json.loads(clients[1].read().partition(b"\r\n\r\n")[2])["roas"]) == 30001
    assert len(server.payloads) == 30003
