/* Writes the three files of RRDP (RFC 8182 section 3.5) piece by piece, since they can be large.
 * Each piece is one line. */
#ifndef RPKI_PROTOCOL_RRDP_H
#define RPKI_PROTOCOL_RRDP_H

#include "lib/base/digest.h"

#define RPKI_RRDP_NOTIFICATION_FILE "notification.xml"

typedef enum {
    RPKI_RRDP_NOTIFICATION,
    RPKI_RRDP_SNAPSHOT,
    RPKI_RRDP_DELTA
} rpki_rrdp_kind_t;

const char *rpki_rrdp_kind_name(rpki_rrdp_kind_t kind); /* as its root element is called */

void rpki_rrdp_write_start(rpki_buffer_t *xml, rpki_rrdp_kind_t kind, const char *session_id,
                           int64_t serial);
void rpki_rrdp_write_end(rpki_buffer_t *xml, rpki_rrdp_kind_t kind);

/* A notification's line for its snapshot or a delta. Only a delta's shows the serial. */
void rpki_rrdp_write_reference(rpki_buffer_t *xml, rpki_rrdp_kind_t kind, int64_t serial,
                               const char *uri, const rpki_hash_t *hash);

/* `replaced` is NULL for a new object, and in a snapshot. */
void rpki_rrdp_write_publish(rpki_buffer_t *xml, const char *uri, const rpki_hash_t *replaced,
                             rpki_bytes_t contents);
void rpki_rrdp_write_withdraw(rpki_buffer_t *xml, const char *uri, const rpki_hash_t *hash);

#endif
