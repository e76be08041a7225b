#include "ca/publishing/deferred.h"

void rpki_defer(rpki_deferred_t *deferred, const rpki_error_t *cause)
{
    rpki_deferred_add(deferred, &(rpki_deferred_t){1, *cause});
}

void rpki_deferred_add(rpki_deferred_t *total, const rpki_deferred_t *more)
{
    if (total->count == 0)
        total->first_cause = more->first_cause;
    total->count += more->count;
}
