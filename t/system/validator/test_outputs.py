"""The payload formats, the metrics, and the real programs that read them."""

import base64
import csv
import ipaddress
import json
import os
import random
import re
import stat

import pytest

from support import paths, peers, process
from support.relying_party import add_holder, publish_and_validate, run, timestamp, validate
from support.tree import DAY, HOUR


@pytest.fixture
def router(tree, isp):
    """Publishes every kind of payload, out of order and with repeats."""
    isp.roa("more", 64497, "10.0.2.0/23^24, 10.0.10.0/24, 2001:db8::/32^48")
    isp.roa("again", 64496, "10.0.0.0/24^24")
    isp.roa("wide", 4294967295, "10.0.0.0/16")
    isp.aspa("first", 64496, [3, 7])
    isp.aspa("second", 64496, [5, 7])
    isp.aspa("none", 64496, [0])
    isp.aspa("stub", 64497, [0])
    certificate = isp.router("router", "AS64496-64497")
    tree.publish()
    return certificate


VRPS = [(4294967295, "10.0.0.0/16", 16), (64496, "10.0.0.0/24", 24), (64497, "10.0.2.0/23", 24),
        (64497, "10.0.10.0/24", 24), (64497, "2001:db8::/32", 48)]


def test_many_vrps_come_out_sorted_and_unique(tree, anchor):
    chance = random.Random(1)
    expected = set()
    for asn in range(40):
        networks = {ipaddress.ip_network("10.0.0.0/8")}
        for _ in range(20):
            for kind, bits in ((ipaddress.IPv4Network, 32), (ipaddress.IPv6Network, 128)):
                address = sum(chance.choice((0, 1, 1, 1, 1, 200)) << at for at in range(0, bits, 8))
                networks.add(kind((address, bits - chance.choice((0, 0, 8))), strict=False))
        anchor.roa(f"route{asn}", asn % 30, ", ".join(map(str, networks)), "0.0.0.0/0, ::/0",
                   key=anchor.key)
        expected |= {(each.version, each, asn % 30) for each in networks}
    lines = publish_and_validate(tree).stdout.splitlines()[1:]
    assert [line.split(",")[:2] for line in lines] == [
        [f"AS{asn}", str(network)] for _, network, asn in sorted(expected)]


def test_csv_is_sorted_and_unique(tree, router):
    assert validate(tree).stdout.splitlines() == [
        "ASN,IP Prefix,Max Length,Trust Anchor,Expires",
        *(f"AS{asn},{prefix},{length},ta,{tree.now + DAY}" for asn, prefix, length in VRPS)]


def test_json(tree, router):
    document = json.loads(validate(tree, "--format", "json").stdout)
    common = {"ta": "ta", "expires": tree.now + DAY}
    assert document["roas"] == [{"asn": asn, "prefix": prefix, "maxLength": length, **common}
                                for asn, prefix, length in VRPS]
    assert document["bgpsec_keys"] == [
        {"asn": asn, "ski": router.extensions["ski"][2:].hex().upper(),
         "pubkey": base64.b64encode(router.public_key).decode(), **common}
        for asn in (64496, 64497)]
    assert document["aspas"] == [
        {"customer_asid": 64496, "expires": tree.now + DAY, "providers": [3, 5, 7]},
        {"customer_asid": 64497, "expires": tree.now + DAY, "providers": [0]}]
    assert timestamp(tree.now) <= document["metadata"]["buildtime"] < timestamp(tree.now + HOUR)
    assert document["metadata"]["vrps"] == len(VRPS)


SHORTEST = {
    "ROA": lambda anchor, isp: isp.files["route.roa"].ee,
    "CA": lambda anchor, isp: isp.certificate,
    "CRL": lambda anchor, isp: isp.crl,
    "manifest's certificate": lambda anchor, isp: isp.manifest.ee,
    "anchor's CRL": lambda anchor, isp: anchor.crl,
    "anchor": lambda anchor, isp: anchor.certificate,
}


@pytest.mark.parametrize("part", [*SHORTEST, "anchor's manifest"])
def test_expiry_is_the_earliest_on_the_path(tree, anchor, isp, part):
    if part in SHORTEST:
        SHORTEST[part](anchor, isp).end = tree.now + HOUR
    else:
        anchor.next_update = tree.now + HOUR
    assert publish_and_validate(tree).stdout.endswith(f",{tree.now + HOUR}\n")


def test_a_repeated_payload_expires_with_its_last_source(tree, isp):
    isp.files["route.roa"].ee.end = tree.now + HOUR
    isp.roa("later", 64496, "10.0.0.0/24").ee.end = tree.now + 2 * HOUR
    assert publish_and_validate(tree).stdout.splitlines()[1:] == [
        f"AS64496,10.0.0.0/24,24,ta,{tree.now + 2 * HOUR}"]


def test_the_anchor_name_stays_text(tree, anchor, isp):
    name = 'a,"b" \\ ü'
    tree.publish()
    tal = tree.tal(anchor).rename(tree.directory / f"{name}.tal")
    metrics = tree.directory / "metrics"
    arguments = "--tal", tal, "--repository", tree.mirror, "--metrics", metrics
    assert list(csv.reader(run(*arguments).stdout.splitlines()))[1][3] == name
    assert json.loads(run(*arguments, "--format", "json").stdout)["roas"][0]["ta"] == name
    assert r'{anchor="a,\"b\" \\ ü",' in metrics.read_text()


def test_output_is_replaced_whole_and_keeps_its_mode_and_links(tree, isp):
    folder = tree.directory / "out"
    folder.mkdir()
    (folder / "real").write_text("old")
    (folder / "real").chmod(0o640)
    (folder / "link").symlink_to("real")
    with (folder / "real").open() as reader:
        assert publish_and_validate(tree, "--output", folder / "link").stdout == ""
        assert reader.read() == "old"
    assert "AS64496" in (folder / "real").read_text()
    assert stat.S_IMODE((folder / "real").stat().st_mode) == 0o640
    assert sorted(os.listdir(folder)) == ["link", "real"]


def test_a_failed_write_leaves_the_old_output(tree, anchor, isp):
    tree.publish()
    output = tree.directory / "vrps"
    output.write_text("old")
    result = process.run("env", "--ignore-signal=XFSZ", "prlimit", "--fsize=50",
                         paths.RPKI_VALIDATOR, "run", "--tal", tree.tal(anchor), "--repository",
                         tree.mirror, "--output", output, status=2)
    assert f"cannot write {output}" in result.stderr
    assert output.read_text() == "old" and not list(tree.directory.glob("*.tmp"))


def test_an_output_that_fails_late_leaves_the_report_and_the_metrics(tree, isp):
    path, metrics = "/dev/full", tree.directory / "metrics"
    result = publish_and_validate(tree, "--output", path, "--metrics", metrics, status=2)
    assert f"cannot write {path}" in result.stderr
    assert metrics.exists() and result.rows


@pytest.mark.parametrize("lost", ["south.cer", "south/south.mft"])
def test_a_failed_anchor_leaves_the_last_good_output(tree, lost):
    for number, name in enumerate(("north", "south"), 1):
        add_holder(tree.anchor(name), number)
    output, metrics = tree.directory / "vrps", tree.directory / "metrics"
    publish_and_validate(tree, "--output", output)
    good = output.read_text()
    tree.path(tree.base + lost).unlink()
    validate(tree, "--output", output, "--metrics", metrics, status=1)
    assert output.read_text() == good and len(good.splitlines()) == 3
    assert f'anchor_valid{{anchor="south",file="{tree.directory}/south.tal"}} 0' \
        in metrics.read_text()


@pytest.mark.parametrize("output_format", ["csv", "json", "bird", "openbgpd"])
def test_a_large_drop_is_pointed_out(tree, anchor, output_format):
    holders = [add_holder(anchor, number) for number in (1, 2, 3)]
    arguments = "--format", output_format, "--output", tree.directory / "vrps"
    publish_and_validate(tree, *arguments)
    assert "fewer" not in validate(tree, *arguments).stderr
    tree.path(holders[0].crl_uri).unlink()
    assert "fewer" in validate(tree, *arguments).stderr


def test_metrics(tree, anchor, isp, router):
    isp.revoke(isp.files["wide.roa"].ee)
    add_holder(anchor, 1).next_update = tree.now - 1
    file = tree.directory / "metrics.prom"
    result = publish_and_validate(tree, "--metrics", file)
    lines = file.read_text().splitlines()
    samples = dict(line.removeprefix("rpki_validator_").rsplit(" ", 1)
                   for line in lines if not line.startswith("#"))
    (rule,) = result.rules("wide.roa")
    assert samples.items() >= {
        f'anchor_vrps{{anchor="ta",file="{tree.tal(anchor)}"}}': "4",
        'payloads{type="vrp"}': "4",
        'payloads{type="router_key"}': "2",
        'payloads{type="aspa"}': "2",
        'objects{type="roa",status="invalid"}': "1",
        f'problems{{rule="{rule}",severity="error"}}': "1",
        'publication_points{status="valid"}': "2",
        'publication_points{status="failed"}': "1",
    }.items()
    assert int(samples["run_timestamp_seconds"]) >= tree.now
    for name in samples:
        assert lines.count(f"# TYPE rpki_validator_{name.split('{')[0]} gauge") == 1


def test_stayrtr_serves_our_json_to_rtrclient(tree, router):
    folder = tree.directory / "rtr"
    folder.mkdir()
    validate(tree, "--format", "json", "--output", folder / "vrps.json")
    process.give_to(peers.USER, folder)
    port = process.free_port()
    with peers.start("stayrtr", "-bind", f"127.0.0.1:{port}", "-metrics.addr", "", "-cache",
                     folder / "vrps.json", log=tree.directory / "stayrtr.log") as server:
        server.wait_for_port(port)
        peers.run("rtrclient", "-e", "-t", "csv", "-o", folder / "served", "tcp", "127.0.0.1", port)
    rows = csv.reader((folder / "served").read_text().splitlines(), skipinitialspace=True)
    served = {(int(row[3]) % 2**32, f"{row[0]}/{row[1]}", int(row[2]))
              for row in rows if len(row) == 4}
    assert served == set(VRPS)


@pytest.mark.parametrize("payloads", ["some", "none"])
def test_bird_accepts_our_output(tree, isp, router, payloads):
    if payloads == "none":
        tree.path(isp.manifest_uri).unlink()
    output, configuration = tree.directory / "roas.conf", tree.directory / "bird.conf"
    validate(tree, "--format", "bird", "--output", output)
    manual = (paths.ROOT / "docs" / "validator.md").read_text()
    example = re.search(r"^filter .*?^}", manual, re.MULTILINE | re.DOTALL)[0]
    configuration.write_text(f'router id 192.0.2.1;\ninclude "{output}";\n{example}\n')
    peers.run("bird", "-p", "-c", configuration)
    routes = [line.strip() for line in output.read_text().splitlines() if "route " in line]
    assert routes == [f"route {prefix} max {length} as {asn};" for asn, prefix, length in VRPS
                      if payloads == "some"]


def test_openbgpd_accepts_our_output(tree, isp, router):
    output, configuration = tree.directory / "roas.conf", tree.directory / "bgpd.conf"
    validate(tree, "--format", "openbgpd", "--output", output)
    configuration.write_text(f'AS 64500\nrouter-id 192.0.2.1\ninclude "{output}"\n')
    understood = peers.run("bgpd", "-n", "-v", "-f", configuration).stdout
    assert understood.count("source-as") == len(VRPS)
    assert f"10.0.2.0/23 maxlen 24 source-as 64497 expires {tree.now + DAY}" in understood
