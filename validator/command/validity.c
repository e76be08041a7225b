/* `validity`: the state of one route, after a validation or by a file of payloads. */
#include "validator/serve/state/validity.h"

#include <sys/stat.h>

#include "lib/resources/origin_file.h"
#include "validator/command/validation.h"

static void print_answer(const rpki_invocation_t *invocation, json_t *answer)
{
    json_dumpf(answer, stdout, invocation->flags[RPKI_FLAG_JSON] ? 0 : JSON_INDENT(2));
    fputc('\n', stdout);
    json_decref(answer);
}

static rpki_exit_t answer_from_file(const rpki_invocation_t *invocation, const rpki_route_t *route)
{
    for (rpki_flag_t flag = RPKI_FLAG_TAL; flag < RPKI_FLAG_COUNT; flag++) {
        if (invocation->flags[flag]) {
            rpki_fail_code(invocation->error, RPKI_BAD_USAGE,
                           "--payloads takes the place of a validation, so leave out --%s",
                           rpki_flags[flag].name);
            return RPKI_EXIT_TROUBLE;
        }
    }

    const rpki_origin_index_t *index = rpki_origin_file_load(
        invocation->flags[RPKI_FLAG_PAYLOADS], NULL, invocation->pool, invocation->error);
    if (!index)
        return RPKI_EXIT_TROUBLE;

    json_t *answer = rpki_validity_by_index(index, route, invocation->pool);
    struct stat file;
    rpki_time_t written =
        stat(invocation->flags[RPKI_FLAG_PAYLOADS], &file) == 0 ? file.st_mtime : rpki_now();

    json_object_set_new(answer, "generatedTime",
                        json_string(rpki_time_format(written, invocation->pool)));
    print_answer(invocation, answer);
    return RPKI_EXIT_VALID;
}

static rpki_exit_t answer_by_validating(const rpki_invocation_t *invocation,
                                        const rpki_route_t *route, rpki_snapshot_t *snapshot)
{
    rpki_validation_t run = {invocation, .snapshot = snapshot};

    if (!rpki_validation_prepare(&run))
        return RPKI_EXIT_TROUBLE;
    rpki_validation_walk(&run);
    rpki_validation_settle(&run);

    rpki_exit_t status = rpki_validation_finish(&run, false);
    if (run.read_failed && !invocation->flags[RPKI_FLAG_PARTIAL])
        return status;
    rpki_snapshot_follow(snapshot, NULL);
    rpki_snapshot_index(snapshot);
    print_answer(invocation, rpki_validity_by_snapshot(snapshot, route, invocation->pool));
    return status;
}

rpki_exit_t rpki_command_validity(const rpki_invocation_t *invocation)
{
    const char *const *words = (const char *const *)invocation->files->elts;
    rpki_route_t route;

    if (invocation->files->nelts != 2) {
        rpki_fail_code(invocation->error, RPKI_BAD_USAGE, "'validity' needs an ASN and a PREFIX");
        return RPKI_EXIT_TROUBLE;
    }
    if (!rpki_route_parse(words[0], words[1], &route, invocation->error))
        return RPKI_EXIT_TROUBLE;
    if (invocation->flags[RPKI_FLAG_PAYLOADS])
        return answer_from_file(invocation, &route);

    rpki_snapshot_t *snapshot = rpki_snapshot_create();
    rpki_exit_t status = answer_by_validating(invocation, &route, snapshot);
    rpki_snapshot_release(snapshot);
    return status;
}
