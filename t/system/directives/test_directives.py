"""The directives: their values, their scope, and virtual hosts with one directory or several."""

import re

from support import keys, process
from support.client.child import Child
from support.client.connection import HOST
from support.client.dialect import Dialect


def second_host(issuer, directory, *directives):
    """Adds a virtual host on a port of its own to the issuer's httpd, and returns that port."""
    port = process.free_port()
    issuer.httpd.main_directives += [
        f"Listen {HOST}:{port} https", f"<VirtualHost *:{port}>", "SSLEngine on",
        f"SSLCertificateFile {issuer.httpd.certificate_file}",
        f"SSLCertificateKeyFile {issuer.httpd.folder}/server.key", "SSLVerifyClient optional_no_ca",
        *([f"RPKIDirectory {directory}"] if directory else []),
        "<Location /updown>", "SetHandler rpki-updown", "</Location>", *directives,
        "</VirtualHost>"]
    return port


def redirect(child, port):
    child.service = child.service._replace(netloc=f"{HOST}:{port}")


def complaint(issuer):
    result = issuer.httpd.configtest()
    assert result.returncode == 1, result.stderr
    return result.stderr


def test_a_bad_value_fails_configtest_and_says_what_is_wanted(issuer):
    for directives, words in [
        (["RPKIClientCertificate maybe"], "takes require or optional"),
        (["RPKIDialects rfc6492 2008"], "takes rfc6492, 2007 or both"),
        (["RPKIStaleCRLGrace 1week"], "takes a duration such as"),
        (["RPKIPublishInterval -1"], "takes a duration such as"),
        (["RPKIStoreTimeout 0"], "must be from 1 to 3600 seconds"),
        (["RPKIMaxRequestSize 1M"], "takes a whole number"),
        (["RPKIMaxRequestSize 10"], "must be from 1024 to"),
        (["RPKIMaxKeysPerChild 0"], "RPKIMaxKeysPerChild"),
        (["RPKICertificateLifetime 30d", "RPKIRenewBefore 31d"], "RPKIRenewBefore"),
        ([f"RPKIDirectory {issuer.folder}/absent"], "rpki-ca init"),
        ([f"RPKIDirectory {issuer.httpd.folder}"], "httpd init`"),
        (["<Location /updown>", "RPKIRenewBefore 1d", "</Location>"], "not allowed"),
    ]:
        issuer.httpd.directives = directives
        assert words in complaint(issuer), directives
    issuer.httpd.directives = []
    assert issuer.httpd.configtest().returncode == 0


def test_hosts_that_share_a_directory_share_its_children_and_policy(issuer):
    issuer.add_class()
    alias = issuer.folder / "alias"
    alias.symlink_to(issuer.directory)
    port = second_host(issuer, alias, "RPKICertificateLifetime 200d")
    issuer.httpd.start()

    child = issuer.holder()
    certificate = child.issue("main", keys.fresh()).certificate
    lifetime = certificate.x509.not_valid_after - certificate.x509.not_valid_before
    assert lifetime.days in (199, 200), "it is counted from the allocation, a moment earlier"
    redirect(child, port)
    (listed,) = child.list().classes["main"].issued
    assert listed.certificate.serial == certificate.serial

    issuer.httpd.directives = ["RPKICertificateLifetime 300d"]
    assert "give RPKICertificateLifetime different values" in complaint(issuer)


def test_hosts_with_their_own_directories_are_separate_issuers(issuer, make_issuer):
    other = make_issuer("other")
    for each in (issuer, other):
        each.add_class()
    port = second_host(issuer, other.directory)
    issuer.httpd.start()

    ours, theirs = issuer.enrol(Child("isp")), other.enrol(Child("isp"))
    other.allocate(theirs, ipv4="192.0.2.0/24")
    redirect(theirs, port)
    assert ours.issue("main", keys.fresh()).outcome == 1202
    assert theirs.issue("main", keys.fresh()).outcome == "issue_response"
    process.wait_for(lambda: list(other.current.glob("main/*.cer")), "upkeep of the second CA")
    published = re.compile(rf"{re.escape(str(other.directory))}: published \d+ files")
    process.wait_for(lambda: published.search(issuer.httpd.log()), "the line in the log")

    redirect(ours, port)
    assert ours.list().outcome == 400


def test_a_handler_without_a_directory_says_so(issuer):
    child = issuer.enrol()
    redirect(child, second_host(issuer, None))
    issuer.httpd.start()
    assert child.list().outcome == 500
    assert "SetHandler rpki-updown needs an RPKIDirectory" in issuer.httpd.log()


def test_a_location_overrides_its_host(serve):
    issuer = serve("RPKIMaxRequestSize 9000", "<Location /updown/krill>",
                   "RPKIClientCertificate optional", "</Location>")
    child = issuer.holder()
    child.tls = None
    assert child.list().outcome == 400
    child.service = child.service._replace(path="/updown/krill")
    assert child.list().outcome == "list_response"
    assert child.post(bytes(9001)).outcome == 413


def test_a_dialect_that_is_not_listed_is_refused(serve):
    issuer = serve("RPKIDialects rfc6492", "<Location /updown/old>", "RPKIDialects 2007",
                   "</Location>")
    child = issuer.holder()
    for path, admitted in [("/updown", Dialect.RFC6492), ("/updown/old", Dialect.DRAFT_2007)]:
        child.service = child.service._replace(path=path)
        for child.dialect in Dialect:
            assert child.list().outcome == ("list_response" if child.dialect is admitted else 415)


def test_new_certificates_are_rationed(serve):
    issuer = serve("RPKIMaxCertificatesPerChild 2")
    child = issuer.holder()
    outcomes = [child.issue("main", keys.fresh()).outcome for _ in range(3)]
    assert outcomes == ["issue_response", "issue_response", 2001]


def test_the_access_log_can_name_the_child_and_the_outcome(serve, tmp_path):
    log = tmp_path / "exchanges.log"
    issuer = serve(f'CustomLog {log} "%u %{{rpki-operation}}n %{{rpki-error}}n"')
    child = issuer.holder()
    child.list()
    child.revoke("main", keys.fresh())
    process.wait_for(lambda: log.read_text().count("\n") == 2, "both lines")
    assert set(log.read_text().splitlines()) == {f"{child.handle} list -",
                                                 f"{child.handle} revoke 1302"}
