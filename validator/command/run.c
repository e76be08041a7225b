/* `run`: walks the mirror, and writes the payloads, the report, the metrics and the summary. */
#include "validator/command/validation.h"

rpki_exit_t rpki_command_run(const rpki_invocation_t *invocation)
{
    rpki_validation_t run = {.invocation = invocation};

    if (!rpki_validation_prepare(&run))
        return RPKI_EXIT_TROUBLE;
    rpki_validation_walk(&run);
    rpki_validation_settle(&run);
    return rpki_validation_finish(&run, true);
}
