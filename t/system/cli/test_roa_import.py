"""`roa import`: the file is the whole truth, and is applied whole or not at all."""

import gzip
import json
import pty
import subprocess

from asn1crypto import cms

from support import paths, process
from support.hierarchy import agreed_payloads, listing

WANTED = {(64496, "192.0.2.0/24", 24), (64497, "2001:db8::/32", 48), (0, "198.51.100.0/24", 32)}
ROWS = [["ASN", "IP Prefix", "Max Length"], ["AS64496", "192.0.2.0/24", ""],
        ["64497", "2001:db8::/32", "48"], ["AS0", "198.51.100.0/24", "32"]]


def table(rows=ROWS, separator=",", end="\n"):
    return "".join(separator.join(row) + end for row in rows)


def triples(rows):
    return {(row["asn"], row["prefix"], row["max_length"]) for row in rows}


def serials(issuer):
    return {row["prefix"]: row["serial"] for row in listing(issuer, "roa", "list")}


def test_the_file_is_the_whole_truth(stocked):
    issuer = stocked()
    issuer.ca("roa", "add", "64496", "192.0.2.0/24")
    issuer.ca("roa", "add", "64500", "203.0.113.0/24")
    before = serials(issuer)
    file = issuer.file(table())
    assert issuer.ca("roa", "import", "--dry-run", file).stdout.splitlines() == [
        "Would add AS0 198.51.100.0/24-32", "Would add AS64497 2001:db8::/32-48",
        "Would withdraw AS64500 203.0.113.0/24-24", "Would add 2 ROAs and withdraw 1; 1 unchanged."]
    assert serials(issuer) == before

    issuer.ca("roa", "import", "--reason", "ticket 7", file)
    assert agreed_payloads([issuer]) == WANTED
    assert serials(issuer)["192.0.2.0/24"] == before["192.0.2.0/24"]
    assert int(before["203.0.113.0/24"], 16) in issuer.point().revoked
    assert sorted(row["action"] for row in listing(issuer, "log")
                  if row["reason"] == "ticket 7") == ["revoke", "roa-add", "roa-add", "roa-remove"]

    validate = [paths.RPKI_VALIDATOR, "run", "--tal", issuer.tal(), "--repository", issuer.mirror()]
    for output in (process.run(*validate), process.run(*validate, "--format", "json"),
                   issuer.ca("roa", "list"), issuer.ca("roa", "list", "--json")):
        assert "Added 0 ROAs and withdrew 0; 3 unchanged." in issuer.ca(
            "roa", "import", "-", input=output.stdout).stdout
    issuer.ca("verify")


def test_files_as_people_save_them_give_the_same(stocked):
    issuer = stocked()
    krill = "192.0.2.0/24 => 64496 # büro\n2001:db8::/32-48 => 64497\n198.51.100.0/24-32 => 0\n"
    for content in (
            table().encode("utf-8-sig"), table(separator=";", end="\r\n").upper(),
            table(separator="\t", end="\r\n").encode("utf-16"), table(end="\r").lower(),
            ("Übersicht\n\n" + table([row[::-1] for row in ROWS])).encode("cp1252"),
            table([[f'"{cell}"' for cell in row] for row in ROWS[1:] * 2]),
            gzip.compress(table().encode()), krill, krill.encode("utf-16-be")):
        result = listing(issuer, "roa", "import", "--dry-run", issuer.file(content))
        assert triples(result["added"]) == WANTED and len(result["added"]) == 3, content


def test_one_bad_row_changes_nothing(issuer):
    issuer.add_class(ipv4="192.0.2.0/24", ipv6="::/0")
    for row, cause in [
            ("AS1,192.0.3.0/24,24", "line 3: no class holds 192.0.3.0/24"),
            ("AS1,192.0.2.0/24,23", 'line 3: the maximum length "23" is not a number from 24'),
            ("AS1,::ffff:0:0/96,", "line 3: ::ffff:0:0/96 is an IPv4-mapped prefix")]:
        file = issuer.file(f"asn,prefix,maxlen\nAS2,192.0.2.0/25,\n{row}\n")
        for flag in ("--force", "--dry-run"):
            assert f"{file}: {cause}" in issuer.ca("roa", "import", flag, file, status=1).stderr
    assert "IPv4-mapped" in issuer.ca("roa", "add", "1", "::ffff:a00:0/104", "--dry-run",
                                      status=1).stderr
    assert listing(issuer, "roa", "list") == []


def test_a_large_or_total_loss_needs_force(stocked):
    issuer = stocked()
    lines = [f"10.{number}.0.0/16 => 64496\n" for number in range(12)]
    issuer.ca("roa", "import", issuer.file("".join(lines)))
    keys = [cms.ContentInfo.load(path.read_bytes())["content"]["certificates"][0].chosen.public_key
            for path in issuer.current.rglob("*.roa")]
    assert len({key.dump() for key in keys}) == 12 and {key.bit_size for key in keys} == {2048}

    cut = issuer.file(lines[0])
    assert "needs --force" in issuer.ca("roa", "import", "--dry-run", cut).stdout
    assert "withdraw 11 of 12 ROAs" in issuer.ca("roa", "import", cut, status=1).stderr
    assert len(serials(issuer)) == 12
    issuer.ca("roa", "import", issuer.file("".join(lines[:2])))

    header = issuer.file(table(ROWS[:1]))
    assert "the file is empty" in issuer.ca("roa", "import", "--force", issuer.file(""),
                                            status=1).stderr
    assert "withdraw 2 of 2 ROAs" in issuer.ca("roa", "import", header, status=1).stderr
    result = json.loads(issuer.ca("roa", "import", "--force", "--json", header).stdout)
    assert result["applied"] and len(result["removed"]) == 2
    assert list(issuer.current.rglob("*.roa")) == []


def test_a_roa_whose_prefix_has_gone_may_stay_in_the_file(stocked):
    issuer = stocked()
    file = issuer.file("192.0.2.0/24 => 64496\n")
    issuer.ca("roa", "import", file)
    issuer.ca("class", "set", "main", "--ipv4", "10.0.0.0/8")
    assert "1 unchanged" in issuer.ca("roa", "import", file).stdout
    assert [row["state"] for row in listing(issuer, "roa", "list")] == ["not-held"]


def test_progress_is_shown_only_on_a_terminal(stocked):
    issuer = stocked()
    assert issuer.ca("roa", "import", issuer.file("::/0 => 1\n::/0 => 2")).stderr == ""
    screen, terminal = pty.openpty()
    with open(screen, "rb", buffering=0) as shown, open(terminal, "wb") as stderr:
        issuer.ca("roa", "import", issuer.file("::/0 => 3\n::/0 => 4"), capture_output=False,
                  stdout=subprocess.PIPE, stderr=stderr)
        seen = b""
        while not seen.endswith(b"objects\r\x1b[K"):
            seen += shown.read(100)
    assert b"Signed 1 of 2 objects" in seen
