/* One publication point's dealings with the last good copies in the cache. */
#ifndef RPKI_VALIDATOR_LAST_GOOD_H
#define RPKI_VALIDATOR_LAST_GOOD_H

#include "validator/point/recall.h"

/* All of it lives in the scratch pool of the point's worker. */
typedef struct {
    const rpki_point_t *point;
    const char *own_name; /* for a copy of the point as it is now */
    const char *name;     /* of the copy that can stand in for it, or NULL */
    const char *latest;   /* of the CA's latest copy, wherever that is from, or NULL */
    bool is_format_1;     /* those two are */

    rpki_examination_t manifest; /* of the one that can stand in, and only decoded */
    rpki_copy_t *copy;           /* NULL unless that manifest could be read */
    rpki_copy_writer_t *writer;  /* NULL unless the copy is being replaced */
    const char *kept; /* the lasting name of the copy that was good in this run, or NULL */
    bool packs;       /* its files, and has its result remembered, as few names of one CA may */
    bool is_current;  /* the point's own copy is whole, and of the manifest in the mirror */
} rpki_last_good_t;

/* Fills in the first two. */
rpki_last_good_t rpki_last_good_name(const rpki_point_t *point);

/* Finds the copies, and loads the manifest of the one that can stand in. */
void rpki_last_good_load(rpki_last_good_t *last);

/* Whether the mirror's manifest, which gets the problems, is the same or may follow. */
bool rpki_last_good_admits(const rpki_last_good_t *last, rpki_examination_t *fresh);

/* Starts a new copy for an admitted manifest, unless it has one that is whole. */
void rpki_last_good_begin(rpki_last_good_t *last, const rpki_examination_t *fresh,
                          rpki_grounds_t *grounds);

/* For each file on that manifest, from any thread, once it has been examined. */
void rpki_last_good_add(const rpki_last_good_t *last, const rpki_examination_t *file);

/* For a valid point. If its copy `is_current` afterwards, the grounds tell of it. */
void rpki_last_good_commit(rpki_last_good_t *last, rpki_grounds_t *grounds,
                           rpki_findings_t *findings);

/* Notes that the copy has stood in. */
void rpki_last_good_keep(rpki_last_good_t *last);

#endif
