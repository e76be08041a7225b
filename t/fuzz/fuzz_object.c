/* Every decoder over the DER reader, and all that the walk and `show` do with one object. */
#include "lib/objects/object.h"
#include "t/fuzz/fuzz.h"
#include "t/fuzz/object/compare_openssl.h"
#include "t/fuzz/object/mutate_der.h"
#include "validator/report/describe.h"

__attribute__((visibility("default"))) size_t
LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed);

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    return mutate_der(data, size, max_size, seed);
}

static void require_printable(const rpki_problem_t *problem)
{
    for (; problem; problem = problem->next) {
        for (const char *next = problem->message; *next; next++)
            fuzz_require((unsigned char)*next >= ' ' && *next != '\x7f');
    }
}

/* With the object as its own issuer, so that the key is the fuzzer's choice too. */
static void check_path(const rpki_object_t *object, rpki_findings_t *findings)
{
    const rpki_certificate_t *certificate = &object->certificate;
    rpki_issuer_t issuer =
        rpki_issuer_prepare(certificate->subject.der, &certificate->key, findings->pool);
    rpki_object_verify(object, &issuer, findings);
    rpki_path_check_resources(&(rpki_resources_t){0}, &certificate->resources, findings);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    apr_pool_t *pool = fuzz_pool();
    rpki_bytes_t input = {data, size};
    rpki_policy_t policy = {.profile = RPKI_PROFILE_RFC};
    rpki_findings_t findings = {.policy = &policy, .pool = pool};
    rpki_object_t object;

    if (rpki_object_decode(RPKI_OBJECT_UNKNOWN, input, &object, &findings)) {
        if (findings.errors == 0)
            compare_with_openssl(input, &object, pool);
        for (policy.profile = 0; policy.profile < RPKI_PROFILE_COUNT; policy.profile++)
            rpki_object_inspect(&object, &findings);
        policy.profile = RPKI_PROFILE_RFC;
        rpki_object_check_time(&object, 0, &findings);
        if (object.type != RPKI_OBJECT_CRL)
            check_path(&object, &findings);
        json_t *fields = json_object();
        rpki_describe(&object, fields, pool);
        json_decref(fields);
    } else {
        fuzz_require(findings.errors > 0);
    }
    require_printable(findings.problems);
    return 0;
}
