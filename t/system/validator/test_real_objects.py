"""Files that other implementations made: RIPE NCC's tree of 2019, and single objects."""

import json
import re

import pytest
from asn1crypto import cms, crl, x509

from support import paths, process

RIPE = paths.shared_data("ripe-2019")
OBJECTS = paths.shared_data("objects")
REPOSITORY = "rsync://rpki.ripe.net/repository/"
CA = REPOSITORY + "2a7dd1d787d793e4c8af56e197d4eed92af6ba13.cer"
FAILED_MANIFEST = REPOSITORY + "aca/Kn3R14fXk-TIr1bhl9Tu2Sr2uhM.mft"
ABSENT = ("HGp1AESLbyiopScGy7yW4b6s_T4.cer", "qM_jralcLee1A8ndIB6R9r9Jz8A.cer")
TYPES = {".cer": "certificate", ".crl": "crl", ".mft": "manifest", ".roa": "roa", ".asa": "aspa"}


def on_ripe(command, *arguments, time="2019-04-06T12:00:00Z", status=0):
    return process.run(paths.RPKI_VALIDATOR, command, "--tal", RIPE / "ripe.tal",
                       "--repository", RIPE, "--time", time, *arguments, status=status)


def rows_of(report):
    return {row["uri"]: row for row in map(json.loads, report.read_text().splitlines())}


def show(path):
    return json.loads(process.run(paths.RPKI_VALIDATOR, "show", "--json", path).stdout)


def test_ripe_has_two_valid_certificates_and_a_point_that_lacks_two_files(tmp_path):
    result = on_ripe("run", "--report", tmp_path / "report")
    rows = rows_of(tmp_path / "report")
    errors = [problem for problem in rows[FAILED_MANIFEST]["problems"]
              if problem["severity"] == "error"]

    assert [row["status"] for row in rows.values() if row["type"] == "certificate"] == ["valid"] * 2
    assert [uri for uri, row in rows.items() if row["status"] == "invalid"] == [FAILED_MANIFEST]
    for name, problem in zip(ABSENT, errors, strict=True):
        assert problem["rule"] == "manifest.file-missing"
        assert name in problem["message"] and name in result.stderr
    assert result.stdout == "ASN,IP Prefix,Max Length,Trust Anchor,Expires\n"


def test_ripe_needs_no_manifest_in_the_draft_profile():
    assert "Publication points: 2 valid, 0 failed" in on_ripe("run", "--profile", "draft").stderr


def test_ripe_wrote_ber_which_only_strict_refuses():
    assert "warning cms.der" in on_ripe("run").stderr
    assert "error cms.der" in on_ripe("run", "--strict", status=1).stderr


def test_ripe_has_gone_stale():
    assert "manifest.stale" in on_ripe("run", time="2020-01-01T00:00:00Z", status=1).stderr


def test_check_follows_ripe_from_a_uri():
    steps = re.findall(r"^  (ok|FAILED) +(.*) rsync:", on_ripe("check", CA).stdout, re.MULTILINE)

    assert steps == [("ok", "trust anchor"), ("ok", "manifest"), ("ok", "crl"),
                     ("ok", "certificate")]
    assert ABSENT[0] in on_ripe("check", FAILED_MANIFEST, status=1).stdout


def test_check_says_which_issuer_it_lacks():
    stray = OBJECTS / "ripe-02.roa"
    output = on_ripe("check", stray, status=1).stdout

    assert "path.broken" in output and show(stray)["certificate"]["aki"] in output


def stamp(time):
    return time.native.strftime("%Y-%m-%dT%H:%M:%SZ")


def assert_same_certificate(shown, certificate):
    assert int(shown["serial"], 16) == certificate.serial_number
    assert shown["ski"] == certificate.key_identifier.hex().upper()
    assert shown["not_after"] == stamp(certificate["tbs_certificate"]["validity"]["not_after"])


@pytest.mark.parametrize("name", sorted(path.name for path in OBJECTS.iterdir()
                                        if not path.name.startswith("BAD")))
def test_object_decodes_as_asn1crypto_reads_it(name):
    path = OBJECTS / name
    shown = show(path)

    assert shown["type"] == ("router-certificate" if name == "router.cer" else TYPES[path.suffix])
    if path.suffix == ".crl":
        theirs = crl.CertificateList.load(path.read_bytes())
        revoked = theirs["tbs_cert_list"]["revoked_certificates"].native or []
        assert int(shown["number"]) == theirs.crl_number_value.native
        assert ([int(entry["serial"], 16) for entry in shown["revoked"]]
                == sorted(entry["user_certificate"] for entry in revoked))
    elif path.suffix == ".cer":
        assert_same_certificate(shown, x509.Certificate.load(path.read_bytes()))
    else:
        signed_data = cms.ContentInfo.load(path.read_bytes())["content"]
        assert_same_certificate(shown["certificate"], signed_data["certificates"][0].chosen)


@pytest.mark.parametrize("name", sorted(path.name for path in OBJECTS.glob("BAD*")))
def test_malformed_aspa_does_not_decode(name):
    result = process.run(paths.RPKI_VALIDATOR, "show", OBJECTS / name, status=1)

    assert "aspa.syntax" in result.stderr and not result.stdout


def test_aspa_of_the_specification():
    shown = show(OBJECTS / "GOOD-profile-15-draft-ietf-sidrops-profile-15-sample.asa")

    assert (shown["customer"], shown["providers"]) == (15562, [2914, 8283, 51088, 206238])


def test_show_goes_on_after_a_bad_file_and_exits_with_the_worst(tmp_path):
    good = OBJECTS / "ripe-01.cer"
    (tmp_path / "cut.cer").write_bytes(good.read_bytes()[:-1])
    result = process.run(paths.RPKI_VALIDATOR, "show", tmp_path / "absent", tmp_path / "cut.cer",
                         good, status=2)

    assert "absent: No such file" in result.stderr and "certificate is cut short" in result.stderr
    assert show(good)["ski"] in result.stdout
