"""rpki-ca publisher ..., and the setup files of RFC 8183."""

import re

import pytest

from support import paths
from support.client.child import Child
from support.client.publisher import Publisher, digest
from support.hierarchy import attach, listing

THEIRS = paths.DATA / "repositories" / "setup"


def add(issuer, request, *options, **keywords):
    return issuer.ca("publisher", "add", "--request", issuer.file(request), *options, **keywords)


def test_the_response(repository):
    response = add(repository, Publisher("theirs").publisher_request('a "tag" <&>'),
                   "--handle", "ours/isp").stdout
    assert repository.ca("publisher", "response", "ours/isp").stdout == response
    publisher = Publisher("")
    publisher.accept(response, b"")
    assert dict(publisher.response.attrib) == {
        "version": "1", "publisher_handle": "ours/isp", "tag": 'a "tag" <&>',
        "service_uri": f"{repository.httpd.url}/publication/ours/isp",
        "sia_base": f"{repository.repository}ours/isp/"}
    assert repository.enrol_publisher().response.get("tag") is None


@pytest.mark.parametrize("url, expected", [
    ("https://h.example", "https://h.example/publication/isp"),
    ("https://h.example:8/a/updown/", "https://h.example:8/a/publication/isp"),
    ("http://h.example/a/b?c=d/e", "http://h.example/a/publication/isp"),
])
def test_the_service_uri_replaces_the_last_segment(stocked, url, expected):
    issuer = stocked()
    issuer.ca("set", "--service-url", url)
    assert issuer.enrol_publisher("isp").service.geturl() == expected


@pytest.mark.skipif(not THEIRS.exists(), reason=f"{THEIRS} is absent")
def test_the_setup_files_of_other_implementations(repository):
    wrong_kind = "this is a repository_response, but a publisher_request is needed"
    expected = {
        "publisher_request": (0, 'publisher_handle="rand"'),
        "publisher_request_with_whitespace": (0, '"publisher-request-with-whitespace"'),
        "publisher_request_invalid_base64": (1, "<publisher_bpki_ta> is not"),
        "rpkid-publisher-request": (0, '(?s)tag="A0001".*expired at 2012-06-30'),
        "repository_response": (1, wrong_kind),
        "apnic-repository-response": (1, wrong_kind),
        "krill-0-9-repository-response": (1, wrong_kind),
    }
    assert expected.keys() == {file.stem for file in THEIRS.iterdir()}
    for name, (status, pattern) in expected.items():
        result = add(repository, (THEIRS / f"{name}.xml").read_bytes(), status=status)
        assert re.search(pattern, result.stdout + result.stderr), name


def test_what_cannot_be_enrolled(repository, publisher):
    before = listing(repository, "publisher", "list")
    for handle, cause in [(publisher.handle, "already a publisher"), ("main", "our own class"),
                          ("main/x", "our own class"), ("a//b", "empty segment"),
                          ("/a", "empty segment"), ("a/", "empty segment"), ("..", "may hold only"),
                          ("x" * 256, "longer than 255")]:
        assert cause in add(repository, Publisher(handle).publisher_request(), status=1).stderr
    assert "a publisher_request is needed" in add(repository, Child("a").child_request(),
                                                  status=1).stderr
    assert "is not a size" in add(repository, publisher.publisher_request(), "--max-bytes", "-1",
                                  status=2).stderr
    assert listing(repository, "publisher", "list") == before


def test_no_class_takes_the_folder_of_a_publisher(repository, stocked):
    issuer = stocked()
    issuer.ca("class", "remove", "main")
    issuer.enrol_publisher("main/isp")
    result = issuer.ca("class", "add", "main", "--self-signed", "--as", "1", status=1)
    assert "the publisher main/isp" in result.stderr
    attach(issuer, repository, asn="64496")
    issuer.ca("parent", "sync")
    assert [each["name"] for each in listing(issuer, "class", "list")] == ["main-2"]


def test_list_show_and_remove(repository):
    publisher = repository.enrol_publisher("Shown", "--max-bytes", "2M")
    (row,) = listing(repository, "publisher", "list", "--search", "sHOWN")
    assert row == {"handle": "Shown", "last_contact": None, "last_change": None, "objects": 0,
                   "max_objects": 10000, "bytes": 0, "max_bytes": 2 << 20, "last_refusal": None}
    files = publisher.put("0/a.roa", size=321)
    shown = listing(repository, "publisher", "show", "Shown")
    assert shown["last_contact"] and shown["last_change"] and shown["sia_base"] == publisher.base
    assert [(file["path"], file["bytes"], file["sha256"]) for file in shown["files"]] == [
        ("Shown/0/a.roa", 321, digest(files["0/a.roa"]))]
    assert re.search(r"(?m)^Shown .* 1 +10000 +321 ", repository.ca("publisher", "list").stdout)

    assert "--force" in repository.ca("publisher", "remove", "Shown", status=1).stderr
    assert len(publisher.list()) == 1
    assert "with 1 object" in repository.ca("publisher", "remove", "Shown", "--force").stdout
    assert "no publisher named" in repository.ca("publisher", "show", "Shown", status=1).stderr
    assert repository.enrol_publisher(publisher).list() == {}
    repository.ca("verify")
