"""Who is asking: the order of the checks, what a stranger learns, anchors, and replay."""

import pytest

from support import keys
from support.client import bpki
from support.client.child import Child
from support.client.dialect import Dialect


def test_checks_run_in_the_drafts_order(child, dialect, rejected):
    """Each request has the named fault and all the later ones, and the log names the first."""
    stranger = bpki.self_signed("stranger").certify("signer")
    unknown = child.message(sender="nobody", version="2")
    known = child.message(version="2")
    forged = {"signer": stranger, "signing_key": keys.fresh()}

    genuine, child.tls = child.tls, None
    rejected(child, b"rubbish", "TLS")
    child.tls = genuine
    rejected(child, child.sign(unknown[:-1], **forged)[:-1], "CMS")
    rejected(child, child.sign(unknown[:-1], **forged), "XML")
    rejected(child, child.sign(unknown, **forged), "nobody")
    rejected(child, child.sign(known, **forged), "signature")
    rejected(child, child.sign(known, signer=stranger), "anchor")
    assert child.send(known).outcome == 1102


@pytest.mark.parametrize("attributes, cause", [
    ({"sender": "nobody"}, "nobody"), ({"sender": ""}, "sender"), ({"sender": None}, "sender"),
    ({"sender": "x" * 2000}, "sender|child"), ({"recipient": "elsewhere"}, "elsewhere"),
    ({"recipient": "REGISTRY"}, "REGISTRY"), ({"recipient": None}, "recipient")])
def test_unknown_sender_or_recipient_gives_400(child, rejected, attributes, cause):
    rejected(child, child.sign(child.message(**attributes)), cause)


def test_child_cannot_speak_for_a_sibling(registry, child, dialect, rejected):
    sibling = registry.holder()
    body = child.sign(child.message(sender=sibling.handle))
    rejected(child, body, "anchor")
    child.tls = sibling.tls
    rejected(child, body, "anchor")


def test_stranger_cannot_tell_which_children_exist(registry, child):
    suspended, stranger = registry.holder(), registry.enrol()
    registry.ca("child", "suspend", suspended.handle)
    registry.ca("child", "remove", stranger.handle)
    answers = set()
    for sender in child.handle, suspended.handle, "nobody":
        for version in "1", "2":
            response = stranger.send(stranger.message(sender=sender, version=version)).http
            del response.headers["date"]
            answers.add((response.status, response.body, *response.headers.items()))
    assert [answer[0] for answer in answers] == [400]


def test_anchor_need_not_be_self_signed(registry, rejected):
    root = bpki.self_signed("root")
    child = registry.enrol(Child("under-a-root", root.certify_authority("anchor")))
    assert child.list().outcome == "list_response"
    rejected(child, child.sign(signer=root.certify("signer"), crls=[root.crl(child.around_now())]),
             "anchor")


def test_expired_anchor_gives_400(serve, clock):
    issuer = serve(clock=clock)
    anchor = bpki.self_signed("anchor", valid=(clock.now() - bpki.DAY, clock.now() + bpki.HOUR))
    child = issuer.enrol(Child("brief", anchor, clock.now))
    assert child.list().outcome == "list_response"
    clock.advance(2 * bpki.HOUR)
    assert child.list().outcome == 400
    assert "expired" in issuer.httpd.log()


def test_signing_time_may_stand_still_but_not_go_back(child, rejected):
    now = child.now()
    earlier, later = child.sign(signing_time=now - 1), child.sign(signing_time=now)
    assert [child.post(body).outcome for body in (earlier, later, later)] == ["list_response"] * 3
    rejected(child, earlier, "signing.time|replay")
    rejected(child, child.sign(signing_time=None, binary_signing_time=int(now) - 1),
             "signing.time|replay")


def test_replayed_request_changes_nothing(child, key):
    issue = child.sign(child.issue_message("main", key), signing_time=child.now() - 10)
    assert child.post(issue).outcome == "issue_response"
    assert child.revoke("main", key).outcome == "revoke_response"
    assert child.post(issue).outcome == 400
    assert child.list().classes["main"].certificates == []


def test_replay_is_checked_before_the_version(child):
    assert child.list().outcome == "list_response"
    assert child.send(child.message(version="2"), signing_time=child.now() - 60).outcome == 400


def test_refused_operation_still_moves_the_signing_time(child, key):
    assert child.issue("absent", key).outcome == 1201
    assert child.send(signing_time=child.now() - 60).outcome == 400


def test_only_the_senders_own_valid_messages_move_its_signing_time(registry, child):
    future = child.now() + bpki.YEAR
    assert child.send(signing_time=future, signing_key=keys.fresh()).outcome == 400
    assert registry.holder().send(signing_time=future).outcome == "list_response"
    assert child.list().outcome == "list_response"


def test_2007_dialect_compares_no_signing_times(child):
    child.dialect = Dialect.DRAFT_2007
    assert child.list().outcome == "list_response"
    assert child.send(signing_time=child.now() - 60).outcome == "list_response"


def test_relabelling_a_message_as_2007_does_not_lower_the_signing_time(child):
    old = child.sign(signing_time=child.now() - 60)
    assert child.list().outcome == "list_response"
    child.post(old, {"Content-Type": Dialect.DRAFT_2007.value})
    assert child.post(old).outcome == 400


def test_2007_message_cannot_be_replayed_without_tls(serve, key):
    child = serve("RPKIClientCertificate optional").holder()
    child.dialect = Dialect.DRAFT_2007
    assert child.issue("main", key).outcome == "issue_response"
    revoke = child.sign(child.revoke_message("main", key), signing_time=child.now() - 10)
    assert child.post(revoke).outcome == "revoke_response"
    assert child.issue("main", key).outcome == "issue_response"
    assert child.send(signing_time=child.now() - 60).outcome == "list_response"
    child.tls = None
    for child.dialect in Dialect:
        assert child.post(revoke).outcome == 400
    assert len(child.list().classes["main"].certificates) == 1


def test_signing_time_is_kept_in_the_store_until_the_operator_resets_it(serve):
    issuer = serve()
    child = issuer.holder()
    assert child.send(signing_time=child.now() + bpki.YEAR).outcome == "list_response"
    issuer.httpd.kill()
    issuer.httpd.start()
    assert child.list().outcome == 400
    assert "reset-replay" in issuer.httpd.log()
    issuer.ca("child", "reset-replay", child.handle)
    assert child.list().outcome == "list_response"


@pytest.mark.parametrize("how", ["renewed", "enrolled anew", "there and back"])
def test_an_identity_keeps_its_signing_time(registry, child, how):
    old = child.sign(signing_time=child.now() - 60)
    assert child.list().outcome == "list_response"
    first = child.anchor

    def enrol(anchor, *command):
        child.anchor = anchor
        registry.ca("child", *command, "--request", registry.file(child.child_request()))

    if how == "renewed":
        enrol(bpki.Entity(first.key, first.name).certify(
            "anchor", first.key, extensions=(bpki.IS_CA, bpki.CA_USAGE)), "set", child.handle)
    elif how == "enrolled anew":
        registry.ca("child", "remove", child.handle)
        enrol(first, "add")
    else:
        enrol(bpki.self_signed("other"), "set", child.handle)
        enrol(first, "set", child.handle)
    assert child.post(old).outcome == 400
    assert f"child reset-replay {child.handle}" in registry.httpd.log()
