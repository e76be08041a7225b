/* Guesses what a mistyped word was meant to be. */
#ifndef RPKI_LIB_SPELLING_H
#define RPKI_LIB_SPELLING_H

#include <stdbool.h>

enum {
    RPKI_MAX_TYPING_MISTAKES = 2
};

/* Whether so many insertions, deletions and replacements give the word, which is lower case. */
bool rpki_is_misspelling(const char *typed, const char *word, int mistakes);

#endif
