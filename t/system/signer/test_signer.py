"""The signer alone holds the long-lived keys, and httpd serves on through whatever befalls it."""

import contextlib
import os
import re
import signal
from pathlib import Path

import pytest
from cryptography.hazmat.primitives import serialization

from support import httpd, keys, process
from support.client.connection import Connection, tls_context
from support.hierarchy import listing
from support.httpd import MODULES, MPMS, SIGNER, UPKEEP

as_root = pytest.mark.skipif(not process.IS_ROOT, reason="needs two users, so root")

LARGEST_MAPPING = 256 << 20  # larger ones are a sanitizer's shadow


def traces_of_keys(issuer):
    """For each key file, pieces of its secrets in each form that memory might hold them."""
    traces = {}
    for file in (issuer.directory / "keys").glob("*.key"):
        pem = file.read_bytes()
        numbers = serialization.load_pem_private_key(pem, None).private_numbers()
        traces[file.stem] = [pem.splitlines()[12]] + [
            secret.to_bytes((secret.bit_length() + 7) // 8, order)[32:64]
            for secret in (numbers.p, numbers.q, numbers.d) for order in ("big", "little")]
    return traces


def keys_in_memory(pid, traces):
    found = set()
    with open(f"/proc/{pid}/mem", "rb", buffering=0) as memory:
        for start, end in re.findall(r"^(\w+)-(\w+) rw", Path(f"/proc/{pid}/maps").read_text(),
                                     re.MULTILINE):
            size = int(end, 16) - int(start, 16)
            with contextlib.suppress(OSError):
                data = os.pread(memory.fileno(), size, int(start, 16)) \
                    if size <= LARGEST_MAPPING else b""
                if data.count(0) < len(data):
                    found |= {name for name, pieces in traces.items()
                              if any(piece in data for piece in pieces)}
    return found


@as_root
def test_no_process_of_httpd_but_the_signer_has_a_key_in_its_memory(serve):
    issuer = serve("RPKIPublishInterval 1")
    child = issuer.holder()
    issuer.httpd.graceful()
    for _ in range(4):
        certificate = child.issue("main", keys.fresh()).certificate
    process.wait_for(lambda: certificate in issuer.point().certificates, "publication")

    traces = traces_of_keys(issuer)
    assert len(traces) == 3, "the identity's two keys and the class's"
    assert keys_in_memory(issuer.httpd.the(SIGNER), traces) == set(traces)
    for pid in issuer.httpd.daemon.process.pid, issuer.httpd.the(UPKEEP), *issuer.httpd.workers():
        assert keys_in_memory(pid, traces) == set()


@pytest.mark.parametrize("mpm, module", [("prefork", "cgi"), ("event", "cgid")])
def test_a_cgi_program_has_no_way_to_the_signer(stocked, tmp_path, mpm, module):
    script = tmp_path / "descriptors"
    script.write_text("#!/bin/sh\nprintf 'Content-Type: text/plain\\n\\n'\nls -l /proc/self/fd\n")
    script.chmod(0o755)
    issuer = stocked(f"ScriptAlias /cgi {script}", "<Location /cgi>", "Require all granted",
                     "</Location>", mpm=mpm,
                     main_directives=[f"LoadModule {name}_module {MODULES}/mod_{name}.so"
                                      for name in ("alias", module)])
    issuer.httpd.start()
    assert issuer.holder().list().outcome == "list_response"
    with Connection(issuer.httpd.port,
                    tls_context(httpd.server_identity().certificate, None)) as connection:
        connection.send("GET", "/cgi", {})
        listed = connection.receive().body.decode()
    assert " 1 -> " in listed
    assert [number for number in re.findall(r"(\d+) -> socket", listed) if int(number) > 2] == []


def test_a_new_key_signs_with_no_restart(serve):
    issuer = serve()
    child, workers = issuer.holder(), process.wait_for(issuer.httpd.workers, "workers")
    first = child.issue("main", keys.fresh()).certificate
    issuer.add_class("new")
    issuer.allocate(child, "new", asn="64496")
    assert child.issue("new", keys.fresh()).outcome == "issue_response"

    for step in ("start",), ("activate", "--force"), ("finish",):
        issuer.ca("rollover", step[0], "main", *step[1:])
    second = child.issue("main", keys.fresh()).certificate
    assert second in issuer.publish().certificates and first not in issuer.point().certificates
    assert workers <= issuer.httpd.workers()


@pytest.mark.parametrize("mpm", MPMS)
def test_the_signer_is_started_again_when_it_dies(serve, mpm):
    issuer = serve(mpm=mpm)
    child, key = issuer.holder(), keys.fresh()
    certificate = child.issue("main", key).certificate
    os.kill(first := issuer.httpd.the(SIGNER), signal.SIGKILL)
    assert child.issue("main", key).outcome in ("issue_response", 2001, 503)
    issuer.httpd.the(SIGNER, but=first)
    assert child.list().classes["main"].certificates == [certificate]
    assert child.issue("main", keys.fresh()).outcome == "issue_response"
    assert f"{SIGNER} died, and was started again" in issuer.httpd.log()


def test_requests_do_not_wait_for_ever_for_a_successor(serve):
    issuer = serve("RPKIStoreTimeout 1", "RPKIPublishInterval 0")
    child, key = issuer.holder(), keys.fresh()
    process.wait_for(lambda: child.list().outcome == "list_response", "a first answer")
    signer, parent = issuer.httpd.the(SIGNER), issuer.httpd.daemon.process
    parent.send_signal(signal.SIGSTOP)
    try:
        process.wait_for(lambda: ") T " in Path(f"/proc/{parent.pid}/stat").read_text(), "a stop")
        os.kill(signer, signal.SIGKILL)
        assert child.issue("main", key).outcome in (2001, 503)
        assert child.list().outcome in (2001, 503)
    finally:
        parent.send_signal(signal.SIGCONT)
    process.wait_for(lambda: child.issue("main", key).outcome == "issue_response", "service")
    assert len(issuer.publish().certificates) == 1


def test_a_signer_that_hangs_costs_requests_a_timeout_and_never_locks_the_store(serve):
    issuer = serve("RPKIStoreTimeout 1", "RPKIPublishInterval 0")
    child, key = issuer.holder(), keys.fresh()
    process.wait_for(lambda: child.list().outcome == "list_response", "a first answer")
    os.kill(signer := issuer.httpd.the(SIGNER), signal.SIGSTOP)
    try:
        assert child.issue("main", key).outcome in (2001, 503)
        assert "the signer does not answer" in issuer.httpd.log()
        issuer.ca("roa", "add", "64496", "192.0.2.0/24")
    finally:
        os.kill(signer, signal.SIGCONT)
    process.wait_for(lambda: child.issue("main", key).outcome == "issue_response", "service")
    assert len(issuer.publish().certificates) == 1


def test_restarts_and_a_stop_leave_no_signer_behind(serve):
    issuer = serve()
    first = issuer.httpd.the(SIGNER)
    issuer.httpd.graceful()
    second = issuer.httpd.the(SIGNER, but=first)
    issuer.httpd.daemon.process.send_signal(signal.SIGHUP)
    third = issuer.httpd.the(SIGNER, but=second)
    process.wait_for(lambda: process.is_listening(issuer.httpd.port), "httpd to listen")
    assert issuer.holder().list().outcome == "list_response"
    issuer.httpd.stop()
    process.wait_for(lambda: not Path(f"/proc/{third}/fd/0").exists(), "the signer to end")
    assert "died" not in issuer.httpd.log() and "long lost child" not in issuer.httpd.log()


@as_root
def test_httpds_user_may_ask_for_the_status_but_cannot_sign(serve):
    issuer = serve()
    assert issuer.holder().list().outcome == "list_response"
    tool = issuer.folder / "rpki-ca"
    process.run("cp", issuer.command()[0], tool)
    command = [tool, *issuer.command()[1:]]
    assert "warning" not in process.run(*command, "status", user=httpd.USER).stdout
    refusal = process.run(*command, "roa", "add", "64496", "192.0.2.0/24", user=httpd.USER,
                          status=1)
    assert "normally root" in refusal.stderr and listing(issuer, "roa", "list") == []
