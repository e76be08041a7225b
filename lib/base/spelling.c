#include "lib/base/spelling.h"

#include <string.h>

#include <apr_lib.h>

bool rpki_is_misspelling(const char *typed, const char *word, int mistakes)
{
    while (*typed != '\0' && apr_tolower(*typed) == *word) {
        typed++;
        word++;
    }
    if (*typed == '\0' || *word == '\0')
        return strlen(typed) + strlen(word) <= (size_t)mistakes;
    return mistakes > 0 && (rpki_is_misspelling(typed + 1, word, mistakes - 1) ||
                            rpki_is_misspelling(typed, word + 1, mistakes - 1) ||
                            rpki_is_misspelling(typed + 1, word + 1, mistakes - 1));
}
