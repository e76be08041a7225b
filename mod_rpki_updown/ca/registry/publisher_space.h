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

/*
 * That the file's name has a dot and its folders' have none, as handles and classes have none. A
 * validator's cache keeps old names, and breaks if one ever turns from one kind into the other.
 */
bool rpki_space_check_dots(const char *uri, const char *path, rpki_error_t *error);

bool rpki_space_check_size(const char *uri, size_t size, rpki_error_t *error);

/* That no other publisher's base takes in the path. */
bool rpki_space_check_owner(const rpki_tx_t *tx, const char *handle, const char *path);

/* Whether the folder that the path lies in is there already. */
bool rpki_space_has_folder_for(const rpki_tx_t *tx, const char *path);

/* Those under its base. It reads the records of all the publisher's files. */
int64_t rpki_space_count_folders(const rpki_tx_t *tx, const char *handle);

/* Every tree makes each folder anew, so a publisher may have fewer of them than of objects. */
int64_t rpki_space_folder_quota(const rpki_publisher_t *publisher);

#endif
