"""A query is on disk when it is answered, whole or absent after any fault, and in every backup."""

import random

import pytest

from support import process
from support.chores import CUTS, SEED
from support.client.publisher import blob, digests
from support.disk import Disk
from support.tripwire import Action, Call


def replacement(publisher, files):
    """A query that replaces every file, and what it leaves."""
    new = {name: blob(9000) for name in files}
    pdus = (publisher.publish(name, new[name], files[name]) for name in files)
    return publisher.sign(publisher.message("".join(pdus))), new


def test_a_query_is_whole_or_absent_and_lasts_once_answered(stocked):
    issuer = stocked("RPKIPublishInterval 0", tripwire=True)
    wire, chance = issuer.tripwire, random.Random(SEED)
    publisher = issuer.enrol_publisher()
    disk = Disk.under(issuer)
    issuer.httpd.start()
    files = publisher.put("a.mft", "a.crl", "a.roa")

    def cut_and_restart():
        disk.cut_power(chance)
        issuer.httpd.start()

    for calls in [Call.WRITE, Call.SYNC] * max(1, CUTS // 20):
        body, new = replacement(publisher, files)
        with publisher.connect() as connection, wire.set(Action.HOLD, calls, "/db/log."):
            publisher.begin(connection, body)
            wire.wait_for_victim()
            issuer.httpd.kill()
            with pytest.raises(OSError):
                connection.receive()
        cut_and_restart()
        found = publisher.list()
        assert found in (digests(files), digests(new))

        body, files = replacement(publisher, new if found == digests(new) else files)
        assert publisher.post(body).outcome == "success"
        issuer.httpd.kill()
        cut_and_restart()
        assert publisher.list() == digests(files)
    issuer.ca("verify")


def test_a_failed_sync_is_no_success_and_no_report_error(serve):
    issuer = serve("RPKIPublishInterval 0", tripwire=True)
    publisher = issuer.enrol_publisher()
    files = publisher.put("a.mft", "a.crl")
    body, new = replacement(publisher, files)
    with issuer.tripwire.set(Action.IO_ERROR, Call.SYNC, "/db/log."):
        assert publisher.post(body).outcome == 503
    assert publisher.list() in (digests(files), digests(new))


def test_a_restored_server_has_its_publishers_and_their_files(serve):
    issuer = serve("RPKIPublishInterval 0")
    publisher = issuer.enrol_publisher()
    files = publisher.put("0/published.roa", "0/withdrawn.roa")
    issuer.ca("publish")
    publisher.query(publisher.withdraw("0/withdrawn.roa", files.pop("0/withdrawn.roa")))
    files |= publisher.put("0/waiting.roa")
    backup = issuer.file(issuer.ca("backup", "-", text=False).stdout)

    issuer.httpd.stop()
    process.run("rm", "-r", issuer.directory)
    issuer.ca("restore", backup, *issuer.user_option)
    issuer.httpd.start()
    assert publisher.list() == digests(files)
    issuer.ca("verify")
