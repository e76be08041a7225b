/* CRMF requests (draft-10 section 5.2). OpenSSL 3.0's own CRMF type does not give out the key. */
#include <string.h>

#include <apr_strings.h>
#include <openssl/asn1t.h>

#include "protocol/requests/request_profile.h"

/* The structures of RFC 4211 sections 3 to 6. */
typedef struct {
    ASN1_TIME *not_before;
    ASN1_TIME *not_after;
} validity_t;

typedef struct {
    ASN1_INTEGER *version;
    ASN1_INTEGER *serial;
    X509_ALGOR *signing_algorithm;
    X509_NAME *issuer;
    validity_t *validity; /* like the subject, only a suggestion */
    X509_NAME *subject;
    rpki_spki_t *spki;
    ASN1_BIT_STRING *issuer_unique_id;
    ASN1_BIT_STRING *subject_unique_id;
    STACK_OF(X509_EXTENSION) * extensions;
} template_t;

typedef struct {
    ASN1_OBJECT *type;
    ASN1_TYPE *value;
} control_t;

DEFINE_STACK_OF(control_t)

typedef struct {
    ASN1_INTEGER *id;
    template_t *template;
    STACK_OF(control_t) * controls;
} cert_request_t;

typedef struct {
    ASN1_TYPE *authentication;
    rpki_spki_t *spki;
} proof_input_t;

typedef struct {
    proof_input_t *input;
    X509_ALGOR *algorithm;
    ASN1_BIT_STRING *signature;
} proof_t;

typedef struct {
    ASN1_TYPE *request; /* as it was received, for the signature */
    ASN1_NULL *ra_verified;
    proof_t *proof;
    STACK_OF(control_t) * registration_info;
} request_message_t;

/* clang-format off */
ASN1_SEQUENCE(validity_t) = {
    ASN1_EXP_OPT(validity_t, not_before, ASN1_TIME, 0),
    ASN1_EXP_OPT(validity_t, not_after, ASN1_TIME, 1),
} static_ASN1_SEQUENCE_END(validity_t)

ASN1_SEQUENCE(template_t) = {
    ASN1_IMP_OPT(template_t, version, ASN1_INTEGER, 0),
    ASN1_IMP_OPT(template_t, serial, ASN1_INTEGER, 1),
    ASN1_IMP_OPT(template_t, signing_algorithm, X509_ALGOR, 2),
    ASN1_EXP_OPT(template_t, issuer, X509_NAME, 3),
    ASN1_IMP_OPT(template_t, validity, validity_t, 4),
    ASN1_EXP_OPT(template_t, subject, X509_NAME, 5),
    ASN1_IMP_OPT(template_t, spki, rpki_spki_t, 6),
    ASN1_IMP_OPT(template_t, issuer_unique_id, ASN1_BIT_STRING, 7),
    ASN1_IMP_OPT(template_t, subject_unique_id, ASN1_BIT_STRING, 8),
    ASN1_IMP_SEQUENCE_OF_OPT(template_t, extensions, X509_EXTENSION, 9),
} static_ASN1_SEQUENCE_END(template_t)

ASN1_SEQUENCE(control_t) = {
    ASN1_SIMPLE(control_t, type, ASN1_OBJECT),
    ASN1_SIMPLE(control_t, value, ASN1_ANY),
} static_ASN1_SEQUENCE_END(control_t)

ASN1_SEQUENCE(cert_request_t) = {
    ASN1_SIMPLE(cert_request_t, id, ASN1_INTEGER),
    ASN1_SIMPLE(cert_request_t, template, template_t),
    ASN1_SEQUENCE_OF_OPT(cert_request_t, controls, control_t),
} static_ASN1_SEQUENCE_END(cert_request_t)

ASN1_SEQUENCE(proof_input_t) = {
    ASN1_SIMPLE(proof_input_t, authentication, ASN1_ANY),
    ASN1_SIMPLE(proof_input_t, spki, rpki_spki_t),
} static_ASN1_SEQUENCE_END(proof_input_t)

ASN1_SEQUENCE(proof_t) = {
    ASN1_IMP_OPT(proof_t, input, proof_input_t, 0),
    ASN1_SIMPLE(proof_t, algorithm, X509_ALGOR),
    ASN1_SIMPLE(proof_t, signature, ASN1_BIT_STRING),
} static_ASN1_SEQUENCE_END(proof_t)

ASN1_SEQUENCE(request_message_t) = {
    ASN1_SIMPLE(request_message_t, request, ASN1_ANY),
    ASN1_IMP_OPT(request_message_t, ra_verified, ASN1_NULL, 0),
    ASN1_IMP_OPT(request_message_t, proof, proof_t, 1),
    ASN1_SEQUENCE_OF_OPT(request_message_t, registration_info, control_t),
} static_ASN1_SEQUENCE_END(request_message_t)

static const cert_request_t *decode_message(rpki_bytes_t der, const request_message_t **message,
                                            apr_pool_t *pool)
/* clang-format on */
{
    *message = rpki_openssl_decode(der, ASN1_ITEM_rptr(request_message_t), pool);
    return *message ? rpki_openssl_decode(rpki_sequence_bytes((*message)->request),
                                          ASN1_ITEM_rptr(cert_request_t), pool)
                    : NULL;
}

/* The first request of CertReqMessages, or a lone CertReqMsg, and how many there are. */
static const cert_request_t *decode_first(rpki_bytes_t der, const request_message_t **message,
                                          int *count, apr_pool_t *pool)
{
    const cert_request_t *request = decode_message(der, message, pool);
    *count = 1;
    if (request)
        return request;

    const ASN1_SEQUENCE_ANY *all =
        rpki_openssl_decode(der, ASN1_ITEM_rptr(ASN1_SEQUENCE_ANY), pool);
    *count = sk_ASN1_TYPE_num(all);
    return *count > 0
               ? decode_message(rpki_sequence_bytes(sk_ASN1_TYPE_value(all, 0)), message, pool)
               : NULL;
}

bool rpki_is_crmf(rpki_bytes_t der, apr_pool_t *pool)
{
    const request_message_t *message;
    int count;
    return decode_first(der, &message, &count, pool) != NULL;
}

static bool check_template(const template_t *template, rpki_error_t *error)
{
    const struct {
        const void *value;
        const char *name;
    } forbidden[] = {
        {template->serial, "serialNumber"},
        {template->signing_algorithm, "signingAlg"},
        {template->issuer, "issuer"},
        {template->issuer_unique_id, "issuerUID"},
        {template->subject_unique_id, "subjectUID"},
    };
    for (size_t i = 0; i < RPKI_COUNT(forbidden); i++) {
        if (forbidden[i].value)
            return rpki_refuse_request(error,
                                       "the CRMF template must omit %s (draft-10 section 5.2.1)",
                                       forbidden[i].name);
    }
    if (template->version && ASN1_INTEGER_get(template->version) != X509_VERSION_3)
        return rpki_refuse_request(error, "the CRMF template's version must be absent or ask for "
                                          "version 3 (draft-10 section 5.2.1)");
    return template->spki ||
           rpki_refuse_request(error,
                               "the CRMF template has no publicKey (draft-10 section 5.2.1)");
}

static bool read_authenticator(const cert_request_t *request, const char **authenticator,
                               apr_pool_t *pool, rpki_error_t *error)
{
    *authenticator = NULL;
    for (int i = 0; i < sk_control_t_num(request->controls); i++) {
        const control_t *control = sk_control_t_value(request->controls, i);
        if (*authenticator || OBJ_obj2nid(control->type) != NID_id_regCtrl_authenticator)
            return rpki_refuse_request(error, "the only CRMF control allowed is one Authenticator "
                                              "(draft-10 section 5.2.2)");
        const ASN1_STRING *text = control->value->value.utf8string;
        if (control->value->type != V_ASN1_UTF8STRING ||
            strlen((const char *)text->data) != (size_t)text->length)
            return rpki_refuse_request(error, "the Authenticator control must be a UTF8String "
                                              "without NUL (RFC 4211 section 6.2)");
        *authenticator = apr_pstrdup(pool, (const char *)text->data);
    }
    return true;
}

/* RFC 4211 section 4.1: the signature is over the request, or over a statement of its key. */
static bool read_proof(const request_message_t *message, const rpki_spki_t *spki,
                       rpki_signed_t *proof, apr_pool_t *pool, rpki_error_t *error)
{
    if (!message->proof)
        return rpki_refuse_request(error, "the CRMF request needs a signature as its proof of "
                                          "possession (RFC 4211 section 4.1)");
    *proof =
        (rpki_signed_t){message->request, message->proof->algorithm, message->proof->signature};

    const proof_input_t *input = message->proof->input;
    if (!input)
        return true;
    proof->content =
        rpki_openssl_decode(rpki_openssl_encode(input, ASN1_ITEM_rptr(proof_input_t), pool),
                            ASN1_ITEM_rptr(ASN1_ANY), pool);
    return (proof->content && ASN1_STRING_cmp(input->spki->bits, spki->bits) == 0) ||
           rpki_refuse_request(error, "the proof of possession is for another key "
                                      "(RFC 4211 section 4.1)");
}

bool rpki_crmf_decode(rpki_bytes_t der, rpki_profile_t profile, rpki_certificate_request_t *request,
                      const char **authenticator, apr_pool_t *pool, rpki_error_t *error)
{
    const request_message_t *message;
    int count;
    const cert_request_t *body = decode_first(der, &message, &count, pool);
    if (!body)
        return rpki_refuse_request(error, "the request is not well-formed CRMF (RFC 4211)");
    if (count != 1)
        return rpki_refuse_request(error, "the CRMF file holds %d requests; give one", count);

    rpki_signed_t proof;
    rpki_request_fields_t fields = {
        .spki = body->template->spki, .proof = &proof, .extensions = body->template->extensions};
    return check_template(body->template, error) &&
           read_authenticator(body, authenticator, pool, error) &&
           read_proof(message, fields.spki, &proof, pool, error) &&
           rpki_request_check(&fields, profile, request, pool, error);
}
