/*
 * Who may use which name in the repository. All share one rsync tree and one RRDP snapshot, which
 * validators refuse as a whole for one bad name or size. Bases may nest: a name belongs to the
 * publisher with the longest base. The codes of errors about files are RFC 8181's.
 */
#ifndef RPKI_CA_PUBLISHER_SPACE_H
#define RPKI_CA_PUBLISHER_SPACE_H

#include "ca/state/tx.h"

/* Whether a new publisher can have this handle, and so this base. */
bool rpki_space_check_base(const rpki_tx_t *tx, const char *handle);

/* The handle of a publisher whose base is this folder or lies in it, or NULL. */
const char *rpki_space_publisher_within(const rpki_tx_t *tx, const char *folder);

/* From a URI under the publisher's base to its path under the repository, if that is a safe one. */
bool rpki_space_path(const char *repository, const char *handle, const char *uri, const char **path,
                     apr_pool_t *pool, rpki_error_t *error);

bool rpki_space_check_size(const char *uri, size_t size, rpki_error_t *error);

/* That no other publisher's base takes in the path, or needs it as a folder. */
bool rpki_space_check_owner(const rpki_tx_t *tx, const char *handle, const char *path);

/* That no file lies under the path, and none has the name of one of its folders. */
bool rpki_space_check_folders(const rpki_tx_t *tx, const char *handle, const char *path);

#endif
