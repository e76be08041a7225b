/*
 * Makes a fuzz target a unit test: replay_NAME runs it on the empty input and on each file in
 * t/fuzz/findings/NAME/. A finding that comes back aborts the program.
 */
#include <glob.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/file.h"
#include "lib/base/text.h"
#include "t/fuzz/fuzz.h"
#include "t/unit/support.h"

static void replay(void **path)
{
    rpki_bytes_t input;
    rpki_error_t error;

    if (!rpki_file_read(*path, SIZE_MAX, &input, test_pool(), &error))
        fail_msg("%s", error.message);

    /* Of the exact size, as libFuzzer's copy is, so that the sanitizer sees an overrun. */
    uint8_t *copy = memcpy(apr_palloc(test_pool(), input.size), input.data, input.size);
    assert_int_equal(LLVMFuzzerTestOneInput(copy, input.size), 0);
}

int main(int argc, char **argv)
{
    const char *target = strchr(basename(argv[0]), '_') + 1;
    glob_t inputs;

    (void)argc;
    glob("/dev/null", 0, NULL, &inputs);
    glob(rpki_format(test_pool(), "t/fuzz/findings/%s/*", target), GLOB_APPEND, NULL, &inputs);

    struct CMUnitTest *tests = apr_palloc(test_pool(), inputs.gl_pathc * sizeof *tests);
    for (size_t i = 0; i < inputs.gl_pathc; i++) {
        char *path = inputs.gl_pathv[i];

        tests[i] = (struct CMUnitTest){.name = path, .test_func = replay, .initial_state = path};
    }

    int failures = _cmocka_run_group_tests(target, tests, inputs.gl_pathc, NULL, NULL);
    globfree(&inputs);
    return failures;
}
