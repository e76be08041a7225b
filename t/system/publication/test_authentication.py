"""The checks that the publication server shares with up-down: HTTP, TLS, CMS, replay, the lock."""

from support import keys
from support.client import bpki
from support.client.publisher import MEDIA_TYPE, Publisher, blob, digests
from support.tripwire import Action, Call


def test_what_cannot_be_decoded_is_refused_by_http(publisher):
    assert publisher.post(b"not CMS").outcome == 400
    assert publisher.post(publisher.message()).outcome == 400
    answer = publisher.post(publisher.sign(), {"Content-Type": "application/rpki-updown"})
    assert (answer.outcome, answer.http.headers["accept"]) == (415, MEDIA_TYPE)
    with publisher.connect() as connection:
        connection.send("GET", publisher.service.path, {})
        assert connection.receive().status == 405
    with publisher.connect() as connection:
        connection.socket.sendall(connection.head("POST", publisher.service.path, {
            "Content-Type": MEDIA_TYPE, "Content-Length": str(32 * 2**20 + 1)}))
        assert connection.receive().status == 413


def test_the_url_names_the_publisher(publisher):
    usual = publisher.service
    for path, outcome in [(usual.path + "/", "list"), (usual.path + "x", 400),
                          (usual.path + "/x", 400), ("/publication", 400), ("/publication/", 400),
                          ("/publication/" + "x/" * 400, 400)]:
        publisher.service = usual._replace(path=path)
        assert publisher.send().outcome == outcome, path


def test_a_bad_signature_is_reported_without_its_cause(repository, publisher):
    message = publisher.message(publisher.publish("a.roa", blob()))
    stranger = Publisher("stranger")
    for cause, body in [
        ("signature", publisher.sign(message, signing_key=keys.fresh())),
        ("digest", publisher.sign(message).replace(b'tag=""', b"tag=''")),
        ("anchor", stranger.sign(message)),
        ("CRL", publisher.sign(message, crls=[])),
        ("DER", publisher.sign(message, ber=True)),
    ]:
        log = repository.httpd.watch_log()
        answer = publisher.post(body)
        assert answer.outcome == "bad_cms_signature" and "not authenticated" in answer.text
        assert cause in log.text()
    assert publisher.list() == {}


def test_a_revoked_signer_stays_revoked(publisher):
    old, publisher.signer = publisher.signer, publisher.anchor.certify("successor")
    publisher.tls = publisher.signer
    crl = publisher.anchor.crl(publisher.around_now(), revoked=[old.serial])
    assert publisher.send(crls=[crl]).outcome == "list"
    assert publisher.send(signer=old).outcome == "bad_cms_signature"


def test_a_replay_is_refused_even_after_a_refusal_or_a_new_enrolment(repository, publisher):
    contents, now = blob(), publisher.now()
    old = publisher.sign(publisher.message(publisher.publish("a.roa", contents)),
                         signing_time=now - 9)
    refused = publisher.query(publisher.withdraw("a.roa", contents), signing_time=now - 5)
    assert refused.outcome == "no_object_present"
    answer = publisher.post(old)
    assert answer.outcome == "bad_cms_signature" and "replay" in answer.text

    repository.ca("publisher", "remove", publisher.handle)
    assert publisher.send().outcome == 400
    repository.enrol_publisher(publisher)
    assert publisher.post(old).outcome == "bad_cms_signature"
    repository.ca("publisher", "reset-replay", publisher.handle)
    assert publisher.post(old).outcome == "success"


def test_the_tls_client_must_be_the_publisher(repository, publisher):
    own, foreign = publisher.tls, bpki.self_signed("foreign").certify("client")

    def outcomes():
        for publisher.tls in own, foreign, None:
            yield publisher.send().outcome

    assert list(outcomes()) == ["list", 400, 400]
    repository.ca("publisher", "set", publisher.handle, "--tls-cert",
                  repository.file(foreign.certificate))
    assert list(outcomes()) == [400, "list", 400]
    repository.ca("publisher", "set", publisher.handle, "--no-tls-cert")
    assert list(outcomes()) == ["list", 400, 400]


def test_another_location_with_its_own_settings(serve):
    issuer = serve("<Location /rfc8181>", "SetHandler rpki-publication", "Require all granted",
                   "RPKIClientCertificate optional", "RPKIMaxQuerySize 10000", "</Location>")
    publisher = issuer.enrol_publisher("a/b")
    publisher.tls, publisher.service = None, publisher.service._replace(path="/rfc8181/a/b/")
    publisher.put("a.roa")
    assert publisher.query(publisher.publish("b.roa", blob(9000))).outcome == 413


def test_a_new_identity_keeps_the_objects(repository, publisher):
    files, successor = publisher.put("a.roa"), Publisher("whatever")
    repository.ca("publisher", "set", publisher.handle, "--request",
                  repository.file(successor.publisher_request()))
    assert publisher.send().outcome == "bad_cms_signature"
    publisher.anchor, publisher.signer, publisher.tls = (successor.anchor, successor.signer,
                                                         successor.tls)
    assert publisher.list() == digests(files)


def test_one_query_at_a_time_but_not_one_role(repository, publisher):
    child, other = repository.enrol(publisher.handle), repository.enrol_publisher()
    with publisher.connect() as connection:
        with repository.tripwire.set(Action.HOLD, Call.SIGN):
            publisher.begin(connection, publisher.sign())
            repository.tripwire.wait_for_victim()
            answer = publisher.query(publisher.publish("a.roa", blob()))
            assert answer.outcome == "other_error" and "under way" in answer.text
            assert child.list().outcome == "list_response" and other.list() == {}
        assert publisher.read(connection.receive()).outcome == "list"
    assert publisher.list() == {}
