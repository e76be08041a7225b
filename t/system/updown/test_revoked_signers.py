"""What a child's CRLs have revoked stays revoked, and only a complete CRL vouches for a signer."""

import dataclasses

import pytest

from support import der
from support.client import bpki
from support.client.bpki import HOUR, MINUTE
from support.client.child import Child
from support.client.connection import pem_certificate
from support.client.dialect import Dialect

REMEMBERED = 4096
LISTED = "list_response"


def crl(child, *revoked, age=HOUR, **options):
    return child.anchor.crl(child.around_now(age), [each.serial for each in revoked], **options)


def replace_signer(child):
    """Returns the old signer, once the parent has seen it revoked."""
    old = child.signer
    child.signer = child.tls = child.anchor.certify("new signer")
    assert child.send(crls=[crl(child, old)]).outcome == LISTED
    return old


def test_revoked_signer_is_refused_whatever_crl_comes(child, dialect, rejected):
    earlier = crl(child)
    old = replace_signer(child)
    for crls in [earlier], [crl(child, age=MINUTE)], []:
        rejected(child, child.sign(signer=old, crls=crls), "revoked" if crls else "revoked|no CRL")
    assert child.list().outcome == LISTED


def test_revoked_certificate_is_no_tls_client(child, dialect, rejected):
    child.tls = replace_signer(child)
    rejected(child, child.sign(), "TLS client certificate is revoked")


def test_revoked_pin_is_refused_in_any_certificate(registry, child, rejected):
    old = child.tls = child.anchor.certify("web client")
    registry.ca("child", "set", child.handle, "--tls-cert",
                registry.file(pem_certificate(old.certificate)))
    assert child.list().outcome == LISTED
    rejected(child, child.sign(crls=[crl(child, old)]), "pinned .* revoked")
    child.tls = bpki.Entity(old.key, old.name).certify("web client", old.key)
    rejected(child, child.sign(), "pinned .* revoked")


def test_crl_counts_when_the_anchor_itself_signs(child, rejected):
    child.dialect = Dialect.DRAFT_2007
    rejected(child, child.sign(signer=child.anchor, crls=[crl(child, child.tls)]), "TLS .* revoked")


def test_crl_of_a_refused_message_is_remembered(child, rejected):
    """A thief who dates a message ahead must not keep the revocation out too."""
    assert child.send(signing_time=child.now() + HOUR).outcome == LISTED
    old, child.signer = child.signer, child.anchor.certify("new signer")
    child.tls = child.signer
    rejected(child, child.sign(crls=[crl(child, old)]), "replay")
    rejected(child, child.sign(signer=old, signing_time=child.now() + 2 * HOUR), "revoked")


def test_revocations_under_and_of_an_intermediate_are_remembered(child, rejected):
    middle = child.anchor.certify_authority("middle")
    first, second = middle.certify("first"), middle.certify("second")

    def through(signer, *revoked):
        return child.sign(signer=signer, certificates=[signer.certificate, middle.certificate],
                          crls=[middle.crl(child.around_now(), revoked)])

    assert child.post(through(second, first.serial, child.signer.serial)).outcome == LISTED
    rejected(child, through(first), "signer's certificate is revoked")
    assert child.send(crls=[crl(child, middle)]).outcome == LISTED, "serials are the issuer's own"
    rejected(child, through(second), "CA certificate in the CMS is revoked")


def test_forged_crl_revokes_nothing(child):
    forged = bpki.self_signed("anchor").crl(child.around_now(), [child.signer.serial])
    for child.dialect in Dialect:
        child.send(crls=[forged])
        assert child.list().outcome == LISTED


def test_revocation_outlasts_a_crash_a_reset_and_a_new_enrolment(serve):
    issuer = serve()
    child = issuer.holder()
    old = replace_signer(child)
    issuer.httpd.kill()
    issuer.httpd.start()
    issuer.ca("child", "reset-replay", child.handle)
    issuer.ca("child", "remove", child.handle)
    issuer.enrol(child)
    assert child.send(signer=old).outcome == 400
    assert child.list().outcome == LISTED
    issuer.ca("verify")


def test_record_is_bounded_and_still_lets_nothing_revoked_in(child, dialect, rejected):
    first = replace_signer(child)
    second, child.signer = child.signer, child.anchor.certify("third")
    child.tls = child.signer
    period = child.around_now()
    serials = [*range(10**9, 10**9 + REMEMBERED), second.serial]
    earlier, long = child.anchor.crl(period), child.anchor.crl(period, serials)
    for _ in range(2):
        assert child.send(crls=[long]).outcome == LISTED
    rejected(child, child.sign(signer=second, crls=[earlier]), f"more than the {REMEMBERED}")
    rejected(child, child.sign(signer=second, crls=[]), f"more than the {REMEMBERED}|no CRL")
    rejected(child, child.sign(signer=first, crls=[crl(child, age=MINUTE)]), "is revoked")
    assert child.send(crls=[crl(child, age=MINUTE)]).outcome == LISTED


def test_one_issuers_long_crl_asks_nothing_of_another(child):
    middle = child.anchor.certify_authority("middle")
    signer = middle.certify("signer")
    crls = [middle.crl(child.around_now(), range(10**9, 10**9 + REMEMBERED + 1)),
            crl(child, age=20 * HOUR)]
    for _ in range(2):
        assert child.send(signer=signer, certificates=[signer.certificate, middle.certificate],
                          crls=crls).outcome == LISTED


def test_revoked_pin_is_refused_when_its_issuer_is_not_shown(registry, child, rejected):
    middle = child.anchor.certify_authority("middle")
    signer, child.tls = middle.certify("signer"), middle.certify("web client")
    registry.ca("child", "set", child.handle, "--tls-cert",
                registry.file(pem_certificate(child.tls.certificate)))
    assert child.list().outcome == LISTED
    rejected(child, child.sign(signer=signer, certificates=[signer.certificate, middle.certificate],
                               crls=[middle.crl(child.around_now(), [child.tls.serial])]),
             "revoked")
    rejected(child, child.sign(), "pinned TLS client certificate is revoked")


def test_new_signer_and_crl_for_every_message_as_krill_sends(child):
    for age in 5 * MINUTE, 6 * MINUTE, 4 * MINUTE:
        signer = child.anchor.certify("once", valid=child.around_now(age, age), extensions=[])
        assert child.send(signer=signer, crls=[crl(child, age=age)]).outcome == LISTED


@pytest.mark.parametrize("cause", bpki.UNFIT_CRL_EXTENSIONS)
def test_crl_that_cannot_vouch_gives_400(child, rejected, cause):
    unfit = crl(child, extensions=[bpki.UNFIT_CRL_EXTENSIONS[cause]])
    for child.dialect in Dialect:
        rejected(child, child.sign(crls=[unfit]), cause)


def test_crl_with_an_unknown_critical_entry_extension_gives_400(child, rejected):
    unknown = der.extension("2.999.1", der.NULL, True)
    unfit = child.anchor.crl(child.around_now(), [10**9], entry_extensions=[unknown])
    rejected(child, child.sign(crls=[unfit]), "section 5.3")


def test_crl_needs_its_issuers_name_and_key_usage(registry, child, rejected):
    renamed = dataclasses.replace(child.anchor, name=der.name("other"))
    rejected(child, child.sign(crls=[renamed.crl(child.around_now())]), "names its issuer")
    only_certifies = bpki.extension("key_usage", der.bit_string(b"\x04", 2))
    anchor = bpki.self_signed("anchor", extensions=[bpki.IS_CA, only_certifies])
    child = registry.enrol(Child("without-crl-sign", anchor))
    rejected(child, child.sign(), "key usage")
