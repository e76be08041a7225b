#include "ca/state/model.h"

#include <apr_lib.h>

const char *rpki_stage_name(rpki_stage_t stage)
{
    static const char *const names[RPKI_KEY_STAGES] = {"active", "staged", "retiring"};
    return names[stage];
}

bool rpki_is_class_name_character(char character)
{
    return (apr_isascii(character) && apr_isalnum(character)) || character == '-' ||
           character == '_';
}

bool rpki_class_is_valid(const rpki_class_t *class, rpki_time_t now)
{
    const rpki_class_key_t *key = &class->keys[RPKI_KEY_ACTIVE];
    return key->certificate.data && now <= key->not_after;
}

rpki_stage_t rpki_class_stage_of(const rpki_class_t *class, const rpki_key_id_t *id)
{
    rpki_stage_t stage = 0;
    while (stage < RPKI_KEY_STAGES &&
           !(class->keys[stage].present && rpki_key_id_equal(&class->keys[stage].id, id)))
        stage++;
    return stage;
}
