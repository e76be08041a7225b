"""`aspa set|remove|list`. The peers that Debian 12 packages know only an earlier profile."""

import json

from asn1crypto import cms, core

from support import paths, peers
from support.client.bpki import DAY
from support.hierarchy import listing


def validated(issuer):
    output = issuer.folder / "payloads.json"
    issuer.validate(options=["--format", "json", "--output", output])
    return {aspa["customer_asid"]: aspa["providers"]
            for aspa in json.loads(output.read_text())["aspas"]}


def published(issuer):
    return {str(path.relative_to(issuer.current)): path.read_bytes()
            for path in issuer.current.rglob("*.asa")}


def test_set_replace_and_remove(stocked):
    issuer = stocked()
    issuer.ca("roa", "add", "64496", "192.0.2.0/24")
    issuer.ca("aspa", "set", "AS64496", "as4200000000, 64500,64500,3")
    issuer.ca("aspa", "set", "64497", "0")
    assert validated(issuer) == {64496: [3, 64500, 4200000000], 64497: [0]}
    assert "3,64500,4200000000" in issuer.ca("aspa", "list").stdout
    assert len(listing(issuer, "roa", "list")) == 1
    (summary,) = listing(issuer, "status")["classes"]
    assert (summary["roas"], summary["aspas"]) == (1, 2)

    first = listing(issuer, "aspa", "list")[0]
    issuer.ca("aspa", "set", "64496", "3,64500,4200000000")
    assert listing(issuer, "aspa", "list")[0] == first
    assert "no longer lists AS3," in issuer.ca("aspa", "set", "64496", "64500").stdout
    assert int(first["serial"], 16) in issuer.point().revoked

    issuer.ca("roa", "import", issuer.file("198.51.100.0/24 => 1\n"))
    issuer.ca("aspa", "remove", "64497")
    assert validated(issuer) == {64496: [64500]}
    assert "no ASPA for AS64497" in issuer.ca("aspa", "remove", "64497", status=1).stderr
    assert [row["action"] for row in listing(issuer, "log")
            if row["action"].startswith("aspa")] == ["aspa-set"] * 3 + ["aspa-remove"]
    issuer.ca("verify")


def test_the_content_is_what_other_implementations_write(stocked):
    samples = sorted(paths.shared_data("objects").glob("GOOD-profile-15-*.asa"))
    assert samples
    issuer = stocked()
    for sample in samples:
        theirs = cms.ContentInfo.load(sample.read_bytes())["content"]["encap_content_info"]
        fields = core.Sequence.load(theirs["content"].native)
        customer, providers = fields[1].native, fields[2].native.values()
        issuer.ca("aspa", "set", customer, ",".join(map(str, providers)))
        ours = cms.ContentInfo.load(published(issuer)[f"main/AS{customer}.asa"])
        assert ours["content"]["encap_content_info"].dump() == theirs.dump()


def test_peers_that_do_not_know_the_profile_accept_the_rest(stocked):
    issuer = stocked()
    issuer.ca("roa", "add", "64496", "192.0.2.0/24")
    issuer.ca("aspa", "set", "64496", "64500")
    for peer in peers.rpki_client, peers.fort:
        theirs = peer(issuer.tal(), issuer.mirror())
        assert theirs.payloads == {(64496, "192.0.2.0/24", 24)}, theirs.output
        assert all("AS64496.asa" in line or "asn1 encoding" in line for line in theirs.warnings)


def test_what_the_profile_forbids_is_refused(issuer):
    issuer.add_class(asn="0,64496")
    for customer, providers, cause in [
            ("64497", "1", "no class holds AS64497"), ("64496", "1,64496", "its own provider"),
            ("64496", "0,1", "must stand alone"), ("0", "1", "AS0 cannot have an ASPA"),
            ("64496", "", "name the providers"), ("64496", "inherit", "name the providers"),
            ("64496", "1-10001", "more than 10000 providers"), ("64496", "1,,2", "stray comma"),
            ("64496-64497", "1", "not an AS number"), ("64496", "1.10", "not an AS number")]:
        assert cause in issuer.ca("aspa", "set", customer, providers, status=1).stderr
    assert listing(issuer, "aspa", "list") == []


def test_it_is_renewed_rolled_over_and_follows_its_as(stocked, clock):
    issuer = stocked(clock=clock)
    issuer.ca("aspa", "set", "64496", "64500")
    seen = [published(issuer)]

    def is_signed_anew():
        seen.append(published(issuer))
        return seen[-1] != seen[-2] and validated(issuer) == {64496: [64500]}

    clock.advance(390 * DAY)
    issuer.ca("publish")
    assert is_signed_anew()
    issuer.ca("rollover", "start", "main")
    issuer.ca("rollover", "activate", "--force", "main")
    issuer.ca("rollover", "finish", "main")
    assert is_signed_anew()

    shrunk = issuer.ca("class", "set", "main", "--as", "1")
    assert "ASPA for AS64496 via AS64500 is withdrawn" in shrunk.stderr
    assert published(issuer) == {}
    assert [row["state"] for row in listing(issuer, "aspa", "list")] == ["not-held"]
    assert any("aspa list" in each for each in listing(issuer, "status")["warnings"])
    issuer.add_class("second", asn="64496")
    issuer.ca("publish")
    assert published(issuer).keys() == {"second/AS64496.asa"}
    issuer.ca("class", "remove", "second")
    assert published(issuer) == {}


def test_a_restore_brings_back_no_aspa_that_was_withdrawn_or_replaced(stocked, tmp_path):
    issuer = stocked()
    for customer in "1", "2", "3":
        issuer.ca("aspa", "set", customer, "64500")
    issuer.ca("backup", tmp_path / "backup")
    issuer.ca("aspa", "remove", "2")
    issuer.ca("aspa", "set", "4", "64500")
    issuer.ca("aspa", "set", "3", "64501,64502")
    old = issuer.directory.rename(tmp_path / "old")
    result = issuer.ca("restore", tmp_path / "backup", "--published", old, *issuer.user_option)
    assert "ASPA for AS2 via AS64500 stays withdrawn" in result.stdout + result.stderr
    assert "ASPA for AS4 via AS64500 is not in the backup" in result.stderr
    issuer.ca("publish")
    assert validated(issuer) == {1: [64500], 3: [64501, 64502]}
