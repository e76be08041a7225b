/*
 * Where the mirror keeps what came by HTTPS. All paths are relative to it.
 *
 *   .rrdp/COPY.cer              what a TAL's https URI gave
 *   .rrdp/COPY/                 all from one notification URI
 *     FOLDER/FILE               a folder for each directory of rsync URIs, side by side
 *     .state                    its session and serial
 *     .update/FOLDER/           an update that counts, but is not yet moved into place
 *     .rsync/FOLDER             an empty file: rsync has fetched that directory since
 *     .intact/FOLDER            its checksum, from when it was known to be as the server sent it
 *
 * Folders are not nested, so that each can be replaced whole, and so that no publisher's file can
 * stand where another needs a directory.
 */
#ifndef RPKI_VALIDATOR_RRDP_LAYOUT_H
#define RPKI_VALIDATOR_RRDP_LAYOUT_H

#include <apr_pools.h>

#define RPKI_RRDP_ROOT ".rrdp"
#define RPKI_RRDP_STATE ".state"
#define RPKI_RRDP_UPDATE ".update"
#define RPKI_RRDP_FALLBACKS ".rsync"
#define RPKI_RRDP_INTACT ".intact"

/* .rrdp/COPY and .rrdp/COPY.cer, for a URI that has passed rpki_https_uri_fault. */
const char *rpki_rrdp_copy_path(const char *uri, apr_pool_t *pool);
const char *rpki_rrdp_anchor_path(const char *uri, apr_pool_t *pool);

/* FOLDER, for an rsync URI up to its last slash. It never starts with a dot. */
const char *rpki_rrdp_folder_name(const char *uri, apr_pool_t *pool);

#endif
