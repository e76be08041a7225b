"""Messages captured from other implementations, through `rpki-ca inspect` and through httpd."""

import base64
import calendar
import csv
import time

import pytest
from asn1crypto import cms
from lxml import etree

from support import paths, process
from support.client.child import Child
from support.client.dialect import Dialect, schema
from support.httpd import server_identity

FOLDER = paths.shared_data("updown")
with open(FOLDER / "messages.tsv") as table:
    MESSAGES = {row["file"]: row for row in csv.DictReader(table, delimiter="\t")}
ANCHORED = [name for name, row in MESSAGES.items() if row["anchor"] != "-"]


def inspect(name, *options, **expectations):
    return process.run(paths.RPKI_CA, "inspect", "--time", MESSAGES[name]["signing_time"], *options,
                       FOLDER / name, **expectations)


def content(name):
    wrapper = cms.ContentInfo.load((FOLDER / name).read_bytes())
    return etree.fromstring(wrapper["content"]["encap_content_info"]["content"].native)


@pytest.mark.parametrize("name", MESSAGES)
def test_capture_decodes_to_the_fields_in_the_table(name):
    row, result = MESSAGES[name], inspect(name)
    printed = etree.fromstring(result.stdout.encode())
    assert etree.tostring(printed) == etree.tostring(content(name))
    verdict = "{type} from {sender} to {recipient}, signed at {signing_time}".format(**row)
    assert verdict in result.stderr


@pytest.mark.parametrize("name", ANCHORED)
def test_capture_verifies_against_its_anchor_and_no_other(name):
    anchor = MESSAGES[name]["anchor"]
    assert "verified" in inspect(name, "--anchor", FOLDER / anchor).stderr
    inspect(name, "--anchor", FOLDER / "krill-0-9-parent-response.xml", status=1)


@pytest.mark.parametrize("name", MESSAGES)
def test_our_statement_of_the_rfc_grammar_admits_real_messages(name):
    schema(Dialect.RFC6492).assertValid(content(name))


@pytest.mark.parametrize("name", ["pdu.189.der", "apnic-response.der"])
def test_each_schema_refuses_the_other_dialects_class(name):
    message = content(name)
    assert not schema(Dialect.DRAFT_2007).validate(message)
    for resource_class in message:
        del resource_class.attrib["resource_set_notafter"]
    assert not schema(Dialect.RFC6492).validate(message)
    schema(Dialect.DRAFT_2007).assertValid(message)


def meet_again(serve, clock, name, child_request):
    """Becomes the captured request's parent, at the time that it was sent."""
    row = MESSAGES[name]
    sent = calendar.timegm(time.strptime(row["signing_time"], "%Y-%m-%dT%H:%M:%SZ"))
    clock.advance(int(sent - clock.now()))
    issuer = serve("RPKIClientCertificate optional", handle=row["recipient"], clock=clock)
    child = Child(row["sender"], now=clock.now)
    child.tls = None
    response = issuer.ca("child", "add", "--request", issuer.file(child_request))
    child.accept(response.stdout, server_identity().certificate)
    return issuer, child


def test_module_answers_rpkids_own_requests(serve, clock):
    issuer, child = meet_again(serve, clock, "pdu.180.der",
                               (FOLDER / "bob-child-id.xml").read_bytes())
    class_name = content("pdu.184.der")[0].get("class_name")
    issuer.add_class(class_name)
    issuer.allocate(child, class_name, ipv4="192.0.2.0/24")
    issuer.httpd.graceful()
    assert list(child.post((FOLDER / "pdu.180.der").read_bytes()).classes) == [class_name]
    certificate = child.post((FOLDER / "pdu.184.der").read_bytes()).certificate
    assert certificate.sets == ("", "192.0.2.0/24", "")
    assert certificate.sia[1][1].endswith(".mnf")


def test_module_answers_krills_own_request(serve, clock):
    name = "krill-ca1-list-pdu.der"
    stand_in = Child(MESSAGES[name]["sender"])
    anchors = stand_in.anchor.certificate, (FOLDER / MESSAGES[name]["anchor"]).read_bytes()
    request = stand_in.child_request().encode().replace(*map(base64.b64encode, anchors))
    issuer, child = meet_again(serve, clock, name, request)
    issuer.allocate(child, asn="64496")
    assert child.post((FOLDER / name).read_bytes()).classes["main"].sets == ("64496", "", "")
