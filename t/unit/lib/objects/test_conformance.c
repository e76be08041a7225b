/* The issuer's check of what it signs, tried on the files of BBN's conformance suite. */
#include <unistd.h>

#include "lib/base/file.h"
#include "lib/base/text.h"
#include "lib/objects/conformance.h"
#include "lib/objects/object.h"
#include "t/unit/support.h"

#define SUITE "../shared/data/bbn/rpki.bbn.com/conformance/"

typedef bool check_t(rpki_bytes_t object, rpki_bytes_t issuer, rpki_profile_t profile,
                     apr_pool_t *pool, rpki_error_t *error);

typedef struct {
    const char *file;
    const char *issuer;
    const char *faults[RPKI_PROFILE_COUNT]; /* part of the error, or NULL if it conforms */
} case_t;

static rpki_bytes_t load(const char *name)
{
    rpki_bytes_t contents;
    rpki_error_t error;

    assert_true(rpki_file_read(rpki_format(test_pool(), SUITE "%s", name), RPKI_MAX_OBJECT_SIZE,
                               &contents, test_pool(), &error));
    return contents;
}

static void try_cases(check_t *conforms, const case_t *cases, size_t count)
{
    if (access(SUITE, F_OK) != 0) {
        print_message("../shared/data/bbn is absent\n");
        skip();
    }
    for (size_t i = 0; i < count; i++) {
        for (rpki_profile_t profile = 0; profile < RPKI_PROFILE_COUNT; profile++) {
            const char *fault = cases[i].faults[profile];
            rpki_error_t error = {0};

            if (conforms(load(cases[i].file), load(cases[i].issuer), profile, test_pool(),
                         &error) != (fault == NULL))
                fail_msg("%s in profile %d: \"%s\"", cases[i].file, profile, error.message);
            if (fault)
                assert_contains(error.message, fault);
        }
    }
}

static void certificates(void **state)
{
    static const case_t cases[] = {
        {"goodRootAKIMatches.cer", "goodRootAKIMatches.cer", {NULL, NULL}},
        {"goodRootAKIOmitted.cer", "goodRootAKIOmitted.cer", {NULL, "ta.aki"}},
        {"badRootBadSig.cer", "badRootBadSig.cer", {"path.signature", "path.signature"}},
        {"root/goodCertSerNumMax.cer", "root.cer", {NULL, NULL}},
        {"root/goodCertSerNumMax.cer", "root/CRLNoAKI.cer", {"path.issuer", "path.issuer"}},
        {"root/goodCertSerNumMax.cer", "root/root.crl", {"issuer's", "issuer's"}},
        {"root/NAMSeqNameSer/goodCertMatch.cer", "root/NAMSeqNameSer.cer", {NULL, NULL}},
        {"root/badCertValFromFuture.cer", "root.cer", {NULL, NULL}},
        {"root/badCertPubKeyShort.cer", "root.cer", {"cert.key-size", NULL}},
        {"root/badCertSubjectUtf.cer", "root.cer", {"x509.name-encoding", NULL}},
        {"root/badCertBadSig.cer", "root.cer", {"RFC 6487 section 7.2", "draft-10 section 6.3"}},
    };

    (void)state;
    try_cases(rpki_certificate_conforms, cases, RPKI_COUNT(cases));
}

static void crls(void **state)
{
    static const case_t cases[] = {
        {"root/CRLNumberMax/goodCRLNumberMax.crl", "root/CRLNumberMax.cer", {NULL, NULL}},
        {"root/CRLNumberZero/goodCRLNumberZero.crl", "root/CRLNumberZero.cer", {NULL, "zero"}},
        {"root/CRLNumberMax/goodCRLNumberMax.crl", "root.cer", {"path.issuer", "path.issuer"}},
    };

    (void)state;
    try_cases(rpki_crl_conforms, cases, RPKI_COUNT(cases));
}

static void signed_objects(void **state)
{
    static const case_t cases[] = {
        {"root/goodROANothingWrong.roa", "root.cer", {"cms.signing-time", NULL}},
        {"root/badROAIP2Big.roa", "root.cer", {"cms.signing-time", "roa.overclaim"}},
        {"root/goodCertSerNumMax.cer", "root.cer", {"not a signed", "not a signed"}},
    };

    (void)state;
    try_cases(rpki_signed_object_conforms, cases, RPKI_COUNT(cases));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(certificates),
        cmocka_unit_test(crls),
        cmocka_unit_test(signed_objects),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
