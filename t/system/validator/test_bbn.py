"""BBN's conformance suite: each good case is accepted, and each bad one fails by its own defect."""

import csv
import json
import re
from pathlib import Path

import pytest

from support import paths, process

BBN = paths.shared_data("bbn")
FILES = BBN / "rpki.bbn.com" / "conformance"
# The suite is older than the two rules that are allowed here.
OPTIONS = ("--repository", BBN, "--time", "2017-01-01T00:00:00Z", "--strict",
           "--allow", "cms.signing-time", "--allow", "roa.as-resources")

with (BBN / "expected.tsv").open() as table:
    EXPECTED = {row["path"]: row["status"] for row in csv.DictReader(table, delimiter="\t")
                if row["status"] != "either"}

# The rule that each bad case is about, by its name after "bad". Model-labelled from CASES.txt.
DEFECTS = {
    "ta.aia": "RootBadAIA",
    "ta.crldp": "RootBadCRLDP",
    "ta.self-signed": "RootBadAKI|RootNameDiff",
    "path.signature": "(Root|Cert|EE)BadSig",
    "path.issuer": "CertAKIHash",
    "path.premature": "CertValFromFuture",
    "path.expired": "CertValToPast",
    "x509.algorithm": "CertBothSigAlg|CRLSigAlgMatchButWrong",
    "x509.algorithm-mismatch": "Cert(Inner|Outer)SigAlg|CRLSigAlg(Inner|Outer)",
    "x509.name-encoding": "Cert(Issuer|Subject)Utf|CRLIssuerUTF",
    "x509.time-encoding": "CertVal(From|To)Typ|CRL(This|Next)UpdateTyp",
    "x509.repeated-extension": "Cert2.*|Cert[AS]IA2x|CRL2CRLNums",
    "cert.version": "CertVersion.*",
    "cert.serial": "CertSerNum.*",
    "cert.issuer-name": "CertIssuer(?!Utf).*",
    "cert.subject-name": "CertSubject(?!Utf).*",
    "cert.validity": "CertValCrossed",
    "cert.key-algorithm": "CertPubKeyAlg",
    "cert.key-size": "CertPubKey(Long|Short)",
    "cert.key-exponent": "CertPubKeyExp",
    "cert.unique-id": "Cert(Iss|Subj)UID",
    "cert.critical-extension": "CertUnkExtensionCrit",
    "cert.basic-constraints": "Cert(No)?BasicConstr.*|EEHas(CA)?BasicConstraints?",
    "cert.ski": "Cert(No)?SKI.*",
    "cert.aki": "CertAKI(HasA.*|Long|Short)|CertNoAKI",
    "cert.key-usage": "CertKUsage.*|CertNoKeyUsage|EEKeyUsage.*",
    "cert.eku": "CertEKU|EEHasEKU",
    "cert.crldp": "Cert(No)?CRLDP.*",
    "cert.aia": "CertAIA(?!2x).*|CertNoAIA",
    "cert.sia": "CertNoSIA|(Cert|EE)SIA(.*NoRsync|NoMFT|NoRepo)",
    "cert.sia-method": "(Cert|EE)SIA.*AccessMethod",
    "cert.policy": "CertCpol(?!Qual).*|CertNoCpol",
    "cert.policy-qualifier": "CertCpolQual.*",
    "cert.ip-resources": "CertResources(BadAFI|SAFI|IPNoCrit)",
    "cert.as-resources": "CertResourcesASNoCrit",
    "cert.no-resources": "CertResourcesNone",
    "cert.empty-resources": "CertResources..Empty",
    "cert.canonical-resources": "CertResourcesBad..Order",
    "crl.version": "CRL(No)?Version.?",
    "crl.issuer-name": "CRLIssuer(?!UTF).*",
    "crl.window": "CRLUpdatesCrossed",
    "crl.stale": "CRLNextUpdatePast",
    "crl.entry-serial": "CRLEntrySerNum.*",
    "crl.entry-extension": "CRLEntry(HasExtension|Reason)",
    "crl.extension": "CRL(DeltaCRLInd|IssAltName|IssDistPt)",
    "crl.aki": "CRLNoAKI",
    "crl.number": "CRLNumber.*|CRLNoCRLNum",
    "cms.syntax": "CMSContentType|CMSSigInfo(2Sig|NoSig|NoHashAlg)",
    "cms.version": "CMS(SigInfo)?Version.?",
    "cms.digest-algorithm": "CMS.*DigestAlg.*|CMSSigInfoHashAlg",
    "cms.content-type": "(MFT|ROA)WrongType|GBRWrongOID|CMSSigInfoAttrsContTypeOid",
    "cms.certificates": "CMS(2|No)Certs",
    "cms.crls": "CMSHasCRL",
    "cms.signers": "CMS(2|No)SigInfo",
    "cms.signer-id": "CMSSigInfo.*Sid",
    "cms.attributes": "CMSSigInfo(Attrs(2.*|No.*|.*Val)|NoAttrs|ForbiddenAttr)",
    "cms.message-digest": "CMSSigInfoAttrsWrongDigest",
    "cms.signature": "CMSSigInfoBadSigVal",
    "cms.unsigned-attributes": "CMSSigInfoUnSigAttrs",
    # MFTVersion1's content claims more bytes than it has, so its version cannot be reached.
    "manifest.syntax": "MFT(FileNotIA5|HashOctetStr|NoNum|....UpdUTC|Version1)",
    "manifest.version": "MFTVersion0",
    "manifest.number": "MFT(NegNum|NumTooBig)",
    "manifest.window": "MFTUpdCrossed",
    "manifest.premature": "MFTThisUpdFuture",
    "manifest.stale": "MFTNextUpdPast",
    "manifest.hash-algorithm": "MFT(FileHash|HashAlg).*",
    "manifest.repeated-file": "MFTDuplicateFile.*",
    "manifest.resources": "MFT.*NotInherit",
    "roa.syntax": "ROAASID.*|ROAIPv.PrefixLong",
    "roa.version": "ROAVersion.*",
    "roa.family": "ROAFamily.*",
    "roa.max-length": "ROAIPv.MaxLth.*",
    "roa.inherit": "ROAIPv.Inherit",
    "roa.overclaim": "ROAIP2Big|ROAIPv.(ExtraPfx|OnlyPfx|Good).*",
    "ghostbusters.vcard": "GBR(ExtraProperty|NoContact|NotVCard)",
    "ghostbusters.resources": "GBR.*NotInherit",
}


def report(folder, *anchor):
    process.run(paths.RPKI_VALIDATOR, "run", *anchor, *OPTIONS, "--report", folder / "report",
                status=None)
    return [json.loads(line) for line in (folder / "report").read_text().splitlines()]


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    return report(tmp_path_factory.mktemp("bbn"), "--tal", BBN / "root.tal")


def test_every_decided_row_is_here():
    assert len(EXPECTED) == 350


@pytest.mark.parametrize("path", EXPECTED)
def test_case(path, rows, tmp_path):
    if "Root" in path:
        rows = report(tmp_path, "--ta", FILES / path)
    (row,) = (row for row in rows if row["file"] == str(FILES / path))
    errors = {problem["rule"] for problem in row["problems"] if problem["severity"] == "error"}

    assert row["status"] == EXPECTED[path]
    if EXPECTED[path] == "valid":
        assert not errors
    else:
        case = Path(path).stem.removeprefix("bad")
        (defect,) = (rule for rule, cases in DEFECTS.items() if re.fullmatch(cases, case))
        assert defect in errors


def test_a_certificate_is_valid_although_its_publication_point_fails(rows):
    certificate = FILES / "root" / "goodCertSerNumMax.cer"
    shown = json.loads(process.run(paths.RPKI_VALIDATOR, "show", "--json", certificate).stdout)
    manifest = next(row for row in rows if row["uri"] == shown["rpki_manifest"][0])

    assert manifest["status"] == "invalid"
    assert [problem["rule"] for problem in manifest["problems"]] == ["manifest.missing"]


def test_check_agrees_on_every_case():
    expected = {str(FILES / path): status for path, status in EXPECTED.items()
                if "Root" not in path}
    result = process.run(paths.RPKI_VALIDATOR, "check", "--tal", BBN / "root.tal", *OPTIONS,
                         *expected, status=1)

    assert dict(re.findall(r"^(\S.*): (valid|invalid)$", result.stdout, re.MULTILINE)) == expected


def test_allowing_all_that_can_be_allowed_leaves_signatures_and_resources_checked(tmp_path):
    listed = process.run(paths.RPKI_VALIDATOR, "rules", "--json").stdout.splitlines()
    allowances = [f"--allow={rule['rule']}" for rule in map(json.loads, listed)
                  if rule["rfc"]["level"] != "fixed"]
    statuses = {Path(row["file"]).name: row["status"]
                for row in report(tmp_path, "--tal", BBN / "root.tal", *allowances)}

    assert statuses["badCertSerNum0.cer"] == statuses["badCertNoSIA.cer"] == "valid"
    for name in ("badCertBadSig.cer", "badEEBadSig.roa", "badCMSSigInfoBadSigVal.roa",
                 "badCMSSigInfoNoAttrs.roa", "badCMSSigInfoAttrsNoMsgDigest.roa",
                 "badROAIP2Big.roa", "badROAIPv4Inherit.roa"):
        assert statuses[name] == "invalid", name
