"""BIRD, RTRlib and StayRTR's client hold exactly our payloads, whatever happens to the daemon."""

import base64
import json
import os
import re
import signal

from support import peers, process
from support.relying_party import validate
from support.serving import Bird


def followed_by_rtrclient(log):
    """Replays the changes that it has printed."""
    held = set()
    for sign, address, length, longest, asn in re.findall(
            r"^([+-]) (\S+) +(\d+) - +(\d+) +(-?\d+)$", log.read_text(), re.MULTILINE):
        (held.add if sign == "+" else held.remove)(
            (int(asn) % 2**32, f"{address}/{length}", int(longest)))
    return held


def rtrdump(folder, port, version):
    peers.run("rtrdump", "-connect", f"127.0.0.1:{port}", "-rtr.version", version, "-file",
              folder / "dump.json")
    return json.loads((folder / "dump.json").read_text())


def test_through_changes_a_killed_validation_and_a_restart(tree, isp, start, slurm, hang):
    isp.roa("six", 4200000000, "2001:db8::/32^48")
    key = isp.router("router", "AS64496").public_key
    (tree.directory / "first").mkdir()
    tree.mirror.symlink_to("first")
    server = start("--slurm", slurm, "--refresh", "1s")
    port, folder, log = server.rtr_port, tree.directory / "peers", tree.directory / "rtrclient.log"
    folder.mkdir()
    process.give_to(peers.USER, folder)

    def check(count):
        expected = validate(tree).payloads
        assert len(expected) == count
        process.wait_for(lambda: bird.payloads == expected, "BIRD")
        process.wait_for(lambda: followed_by_rtrclient(log) == expected, "rtrclient")
        for version in range(3):
            dump = rtrdump(folder, port, version)
            assert sorted((roa["asn"], roa["prefix"], roa["maxLength"])
                          for roa in dump["roas"]) == sorted(expected)
            assert [base64.b64decode(each["pubkey"]) for each in dump.get("bgpsec_keys", [])] == (
                [key] if version else [])

    def change():
        """No run sees half of it."""
        old = tree.mirror
        tree.mirror = tree.directory / f"mirror-{next(isp.serials)}"
        tree.publish()
        (tree.directory / "link").symlink_to(tree.mirror)
        (tree.directory / "link").rename(old)
        tree.mirror = old

    with Bird(tree.directory, port) as bird, process.Daemon(
            ["stdbuf", "-oL", *peers.command("rtrclient"), "-p", "tcp", "127.0.0.1", port], log,
            user=peers.USER):
        check(2)
        isp.roa("more", 64497, "10.0.0.0/16^24, 10.0.1.0/24, 2001:db8:1::/48",
                "10.0.0.0/16, 2001:db8::/32")
        change()
        check(5)
        del isp.files["six.roa"]
        isp.roa("route", 64496, "10.0.0.0/24^25")
        change()
        check(4)

        os.kill(hang(server), signal.SIGKILL)
        process.wait_for(lambda: "ended by signal 9" in server.said, "the failure")
        check(4)
        assert "is dropped" not in server.said and server.metric("rtr_errors_total") == 0
        assert server.said.count("has connected") == 2 + 4 * 3

        server.stop()
        assert len(bird.payloads) == 4
        del isp.files["more.roa"]
        isp.roa("last", 64498, "10.0.2.0/24")
        server = start("--refresh", "1s", rtr_port=port)
        check(2)
        assert server.metric("rtr_errors_total") == 0
