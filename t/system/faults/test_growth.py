"""Neither the workers nor the store grow with use. `make soak` sends 100,000 requests."""

import os

import pytest

from support import keys, load, paths

REQUESTS = int(os.environ.get("SOAK_REQUESTS", 4000))
ROUNDS = 10
CHILDREN = 4  # fewer than a worker's threads, or httpd may close idle connections
MEGABYTE = 10**6


def size_of(files):
    return sum(path.stat().st_size for path in files)


def send_round(children, signed_keys):
    """A tenth of the requests: issue, reissue, revoke, list, and some that are refused."""
    count = REQUESTS // ROUNDS // CHILDREN // 10

    def send(outcome, messages):
        scripts = [load.script(child, messages(child) * count) for child in children]
        load.run(scripts, outcome, at_once=CHILDREN)

    send("issue_response", lambda child: [
        child.issue_message("main", signed_keys[child], ipv4=f"192.0.2.{host}/32")
        for host in range(2)])
    send("list_response", lambda child: [child.message()] * 6)
    send("error_response", lambda child: [child.issue_message("main", b"not PKCS#10"),
                                          child.revoke_message("main", "A" * 27)])
    for child in children:
        assert child.revoke("main", signed_keys[child]).outcome == "revoke_response"
        assert child.post(child.sign()[:-1]).outcome == 400


@pytest.mark.skipif(bool(paths.SANITIZE), reason="a sanitizer keeps freed memory for a time")
def test_workers_memory_is_flat(stocked):
    """Publication is off, since a CRL that lengthens does need more memory."""
    issuer = stocked("RPKIPublishInterval 0", "RPKIMaxCertificatesPerChild 1000000")
    # With a heap for each thread, their slow warming up would hide a small leak.
    issuer.httpd.environment["MALLOC_ARENA_MAX"] = os.environ.get("MALLOC_ARENA_MAX", "1")
    issuer.httpd.start()
    children = [issuer.holder() for _ in range(CHILDREN)]
    sizes = []
    for _ in range(ROUNDS):
        send_round(children, {child: keys.fresh() for child in children})
        sizes.append(issuer.httpd.private_bytes())
    print(f"workers' memory after each {REQUESTS // ROUNDS} requests, in kB:",
          *(size // 1000 for size in sizes))
    assert sizes[-1] - sizes[ROUNDS // 2 - 1] < MEGABYTE


def test_checkpoints_and_log_removal_bound_the_store(serve):
    """Each request rewrites a large record, but leaves nothing more to remember."""
    issuer = serve("RPKIPublishInterval 1s")
    child, key = issuer.holder(), keys.fresh()
    requested = [",".join(str(number) for number in range(first, 40000, 2)) for first in (1, 2)]
    store = issuer.directory / "db"

    def log_files():
        return sorted(store.glob("log.*"))

    largest = 0
    for turn in range(max(REQUESTS // 250, 80)):
        assert child.issue("main", key, asn=requested[turn % 2]).outcome == "issue_response"
        largest = max(largest, len(log_files()))
    written = int(log_files()[-1].suffix[1:])
    issuer.httpd.stop()
    print(f"{written} log files written, at most {largest} at once;",
          f"store {size_of(store.iterdir()) // 1000} kB")
    assert written >= 2 * largest and largest <= 6
    assert size_of(store.iterdir()) < 24 * MEGABYTE
