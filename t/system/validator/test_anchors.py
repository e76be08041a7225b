"""The three ways to give a trust anchor, in the forms in which people save them."""

import base64
import shutil
import ssl

import pytest

from support import der, keys, paths
from support.relying_party import add_holder, publish_and_validate, run, validate

URI = "rsync://rpki.example/repo/ta.cer"


def key_of(anchor):
    return base64.b64encode(anchor.certificate.public_key).decode()


def wrapped(text):
    return "\n".join(text[start:start + 64] for start in range(0, len(text), 64))


def run_with(tree, option, contents, *arguments, status=0):
    tree.publish()
    file = tree.directory / "given.txt"
    file.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
    paths.keep_seed("operator_file", file.read_bytes())
    return run(option, file, "--repository", tree.mirror, *arguments, status=status)


TAL_FORMS = {
    "unwrapped": lambda key: f"{URI}\n\n{key}",
    "comments": lambda key: f"# Zürich\n# https://example.net/\n{URI}\n\n{wrapped(key)}\n",
    "https first": lambda key: f"https://rpki.example/ta.cer\n{URI}\n\n{key}\n",
    "first URI absent": lambda key: f"rsync://rpki.example/repo/gone.cer\n{URI}\n\n{key}\n",
    "CRLF": lambda key: f"{URI}\n\n{wrapped(key)}\n".replace("\n", "\r\n"),
    "byte-order mark": lambda key: f"\ufeff{URI}\n\n{key}\n",
    "UTF-16": lambda key: f"{URI}\r\n\r\n{key}\r\n".encode("utf-16"),
    "no blank line": lambda key: f"{URI}\n{wrapped(key)}\n",
    "pasted": lambda key: f"\n  {URI} \n \n\t{key}  \n\n\n",
    "PEM key": lambda key: f"{URI}\n\n-----BEGIN PUBLIC KEY-----\n{key}\n-----END PUBLIC KEY-----",
}


@pytest.mark.parametrize("form", TAL_FORMS)
def test_tal_forms(tree, anchor, isp, form):
    assert run_with(tree, "--tal", TAL_FORMS[form](key_of(anchor))).origins == {64496}


@pytest.mark.parametrize("text, cause", [
    ("", "no URI"),
    ("{uri}\n\n", "no key"),
    ("{key}\n", "line 1"),
    ("{uri}\n\n{key:.100}\n", "cut short"),
    ("{uri}\n\n{key}!\n", "not base64"),
    ("http://rpki.example/ta.cer\n\n{key}\n", "neither an rsync nor an https URI"),
    ("rsync://rpki.example/repo/../../ta.cer\n\n{key}\n", "'..'"),
    ("rsync://rpki.example/repo/\n\n{key}\n", "names a directory"),
    ("{uri}\n" * 17 + "\n{key}\n", "more than 16 URIs"),
])
def test_bad_tal_is_refused_with_the_cause(tree, anchor, text, cause):
    result = run_with(tree, "--tal", text.format(uri=URI, key=key_of(anchor)), status=2)
    assert "given.txt" in result.stderr and cause in result.stderr


def test_the_wrong_option_names_the_right_one(tree, anchor):
    assert "--ta" in run_with(tree, "--tal", anchor.certificate.encode(), status=2).stderr.split()
    assert "--tal" in run_with(tree, "--ta", f"{URI}\n\n{key_of(anchor)}", status=2).stderr.split()


@pytest.mark.parametrize("text", ["", "<html>Not found</html>"])
def test_a_file_that_is_no_anchor(tree, anchor, text):
    assert "neither a certificate nor" in run_with(tree, "--ta", text, status=2).stderr


def test_directory_of_tals(tree):
    for number, name in enumerate(("north", "south"), 1):
        add_holder(tree.anchor(name), number)
    tree.publish()
    (tree.directory / "._north.tal").write_bytes(b"\0\5\x16\7")
    (tree.directory / "README").write_text("no TAL")
    result = run("--tal", tree.directory, "--repository", tree.mirror)
    assert [line.split(",")[3] for line in result.stdout.splitlines()[1:]] == ["north", "south"]


def test_directory_without_tals(tree):
    result = run("--tal", tree.directory, "--repository", tree.directory, status=2)
    assert "no .tal file" in result.stderr


@pytest.mark.parametrize("encoding", ["DER", "utf-8", "utf-8-sig", "utf-16"])
def test_certificate_as_anchor(tree, anchor, isp, encoding):
    contents = anchor.certificate.encode()
    if encoding != "DER":
        contents = ssl.DER_cert_to_PEM_cert(contents).encode(encoding)
    assert run_with(tree, "--ta", contents).origins == {64496}


def test_certificate_with_another_key_than_the_tal(tree, anchor, isp):
    other = base64.b64encode(keys.spki(isp.key)).decode()
    result = run_with(tree, "--tal", f"{URI}\n\n{other}\n", status=1)
    assert not result.payloads and result.rules() == {"ta.key"}


@pytest.mark.parametrize("resources", ["AS1, ipv4:inherit", ""])
def test_anchor_must_list_its_resources(tree, anchor, resources):
    anchor.certificate.hold(resources)
    assert publish_and_validate(tree, status=1).row("ta.cer")["status"] == "invalid"


def information(anchor, name="", resources="as: 64496-64511\nipv4: 10.0.0.0/8\nipv6: 2000::/3"):
    return (f"# draft-10 section 6.1\nname: {name or 'CN=' + keys.key_id(anchor.key).hex()}\n"
            f"key: {wrapped(key_of(anchor))}\n{resources}\nrepository: {anchor.repository}\n")


@pytest.mark.parametrize("name", ["text", "hex"])
def test_name_key_and_resources_as_anchor(tree, anchor, isp, name):
    text = information(anchor, anchor.subject.hex() if name == "hex" else "")
    assert run_with(tree, "--ta", text, "--profile", "draft").origins == {64496}


def test_trusted_resources_bound_the_tree(tree, anchor):
    add_holder(anchor, 1)
    add_holder(anchor, 2)
    text = information(anchor, resources="AS: 1,\n  2\nIPv4: 10.1.0.0/16")
    result = run_with(tree, "--ta", text, "--profile", "draft")
    assert result.origins == {1}
    assert "10.2.0.0/16" in str(result.problems("holder2.cer"))


def test_trusted_name_must_be_the_issuer(tree, anchor, isp):
    text = information(anchor, der.name("other").hex())
    result = run_with(tree, "--ta", text, "--profile", "draft", status=1)
    assert not result.payloads and "other" in str(result.problems())


@pytest.mark.parametrize("resources, cause", [
    ("", "must list its resources"),
    ("ipv4: inherit", "cannot inherit"),
    ("ipv4: 10.0.0.1/8", "10.0.0.1/8"),
    ("as: 1\n2", "1 2"),
    ("as: 1\nas: 2", "given twice"),
    ("asn: 1", "unknown field"),
])
def test_bad_anchor_information(tree, anchor, resources, cause):
    text = information(anchor, resources=resources)
    assert cause in run_with(tree, "--ta", text, "--profile", "draft", status=2).stderr


@pytest.mark.parametrize("first_uri", [URI, "https://rpki.example/ta.cer"])
def test_cache_of_rpki_client(tree, anchor, isp, first_uri):
    tree.publish()
    tree.tal(anchor).write_text(f"{first_uri}\n\n{key_of(anchor)}\n")
    (tree.mirror / "ta" / "ta").mkdir(parents=True)
    shutil.move(tree.path(URI), tree.mirror / "ta" / "ta")
    assert run("--tal", tree.tal(anchor), "--repository", tree.mirror).origins == {64496}


def test_rpki_client_does_not_fetch_ghostbusters_records(tree, isp):
    isp.ghostbusters("contact")
    tree.publish()
    tree.path(isp.uri("contact.gbr")).unlink()
    assert not validate(tree).payloads
    (tree.mirror / "ta").mkdir()
    result = validate(tree)
    assert result.origins == {64496}
    assert result.rules("isp.mft", "warning") == {"manifest.file-unfetched"}


@pytest.mark.parametrize("folder", ["authenticated", "unauthenticated", "."])
def test_cache_of_rcynic(tree, anchor, isp, folder):
    tree.publish()
    data = tree.directory / "rcynic-data"
    shutil.copytree(tree.mirror, data / "unauthenticated")
    shutil.copytree(tree.mirror, data / "authenticated.2026-01-01T00:00:00Z")
    (data / "authenticated").symlink_to("authenticated.2026-01-01T00:00:00Z")
    assert run("--tal", tree.tal(anchor), "--repository", data / folder).origins == {64496}
