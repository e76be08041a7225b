#include "ca/state/model.h"

#include <string.h>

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

bool rpki_same_sia_base(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

bool rpki_class_must_move(const rpki_class_t *class, const char *sia_base)
{
    const rpki_class_key_t *staged = &class->keys[RPKI_KEY_STAGED];
    const rpki_class_key_t *newest = staged->present ? staged : &class->keys[RPKI_KEY_ACTIVE];
    return newest->present && !rpki_same_sia_base(newest->sia_base, sia_base);
}

bool rpki_class_is_moving(const rpki_class_t *class)
{
    const rpki_class_key_t *retiring = &class->keys[RPKI_KEY_RETIRING];
    return retiring->present &&
           !rpki_same_sia_base(retiring->sia_base, class->keys[RPKI_KEY_ACTIVE].sia_base);
}

rpki_stage_t rpki_class_stage_of(const rpki_class_t *class, const rpki_key_id_t *id)
{
    rpki_stage_t stage = 0;
    while (stage < RPKI_KEY_STAGES &&
           !(class->keys[stage].present && rpki_key_id_equal(&class->keys[stage].id, id)))
        stage++;
    return stage;
}
