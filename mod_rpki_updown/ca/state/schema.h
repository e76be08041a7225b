/*
 * The store's tables, the records that only ca/ sees, and their encodings. A key is
 * the table's letter and the record's first fields; a value is a version byte and the others.
 *
 * Stores in the field depend on all of it. To add a field, raise its table's version and code it
 * only `if (codec->version >= N)`: an older record is then read with that field zero. A release
 * that adds a field or a table also raises RPKI_STORE_FORMAT.
 */
#ifndef RPKI_CA_SCHEMA_H
#define RPKI_CA_SCHEMA_H

#include "ca/state/policy.h"
#include "protocol/cms/revoked.h"
#include "store/codec.h"

/* Apart from the child's record, since it is written for nearly every request. */
typedef struct {
    const char *child;
    rpki_contact_t contact;
    rpki_allowance_t allowance;
} rpki_child_contact_t;

/*
 * It belongs to an identity's key and not to a peer, so it holds in every role that the identity
 * has, and after the peer is removed and enrolled again.
 */
typedef struct {
    rpki_hash_t identity;
    rpki_revoked_t revoked;
    rpki_time_t last_signing_time; /* when the identity last ceased to be a peer's */
} rpki_peer_history_t;

/* A key may be certified in one holding only (RFC 6492 section 3.4.1). */
typedef struct {
    rpki_key_id_t key_id;
    const char *child;
    const char *class_name;
} rpki_key_owner_t;

/* The `due` of reviews that are not to wait, in the order in which they are made. */
enum {
    RPKI_REVIEW_OVERCLAIM, /* the class has lost what this certifies: nothing is published first */
    RPKI_REVIEW_NOW
};

/* A reminder for upkeep to look at a holding, a ROA or an ASPA. A needless one does no harm. */
typedef struct {
    rpki_time_t due;
    bool of_attestation;
    rpki_attestation_key_t attestation;
    const char *child;
    const char *class_name;
} rpki_review_t;

/* The publication point that holds the trust anchors. Every other is named after its class. */
#define RPKI_ROOT_POINT ""

/* Changes to a publication point are numbered by the batch in which they will be published. */
typedef struct {
    const char *name;
    int64_t sealed_batch; /* the last that a publisher took; changes go into the next */
    int64_t changed_batch;
    int64_t published_batch;
    rpki_time_t published_at;
    const char *tree;      /* of the root: the tree that was last switched in, or NULL */
    rpki_hash_t inventory; /* of that tree */
} rpki_point_t;

/* Stands to the outbox's tree as the root does to our own. No class has this name. */
#define RPKI_OUTBOX_POINT "/outbox"

/* A snapshot or a delta. */
typedef struct {
    int64_t serial;
    uint8_t random[16]; /* part of its name, so that no cache can have been asked for it before */
    rpki_hash_t hash;
    int64_t size;
    rpki_time_t written_at;
} rpki_rrdp_file_t;

/* What the notification lists. */
typedef struct {
    const char *id;
    const char *repository; /* that its URIs begin with */
    rpki_hash_t inventory;  /* of the snapshot */
    rpki_rrdp_file_t snapshot;
    rpki_rrdp_file_t *deltas; /* the newest first */
    size_t delta_count;
} rpki_rrdp_session_t;

typedef struct {
    const char *point;
    const char *name;
    rpki_bytes_t contents;
} rpki_product_t;

/* The point whose batches number the changes to all publishers' files. No class has this name. */
#define RPKI_PUBLISHERS_POINT "/"

/* What one batch left under a name. ca/publishing/publisher_files.h keeps these three tables. */
typedef struct {
    const char *path; /* under the repository */
    int64_t batch;
    bool withdrawn; /* the other fields are then empty */
    const char *publisher;
    rpki_hash_t hash;
    int64_t size;
    rpki_time_t received_at;
} rpki_publisher_file_t;

typedef struct {
    const char *path;
    int64_t batch;
    rpki_bytes_t contents;
} rpki_publisher_object_t;

typedef struct {
    int64_t batch;
    const char *path;
} rpki_publisher_change_t;

/* A manifest number is reserved before it is signed, so that no crash can make a number appear
 * twice. */
typedef struct {
    rpki_key_id_t issuer;
    rpki_manifest_header_t reserved;
    rpki_issued_t manifest_certificate; /* of the reserved manifest */
    rpki_manifest_header_t published;
} rpki_series_t;

typedef struct {
    char letter;
    unsigned version; /* of the values that this release writes */
    const char *noun;
    size_t record_size;
    void (*code_key)(rpki_codec_t *codec, void *record);   /* NULL if the table has one record */
    void (*code_value)(rpki_codec_t *codec, void *record); /* NULL if the key says it all */
} rpki_table_t;

/* Each rpki_NAME_t here has a table, rpki_NAME_table. */
/* clang-format off */
#define RPKI_TABLES(X) \
    X(authority) X(service) X(class) X(child) X(child_contact) X(holding) X(key_owner) X(parent) \
    X(attestation) X(review) X(event) X(point) X(listing) X(product) X(series) X(revocation) \
    X(publisher) X(publisher_use) X(publisher_file) X(publisher_object) X(publisher_change) \
    X(peer_history) X(rrdp_session) X(repository)
/* clang-format on */

#define RPKI_DECLARE_TABLE(name) extern const rpki_table_t rpki_##name##_table;
RPKI_TABLES(RPKI_DECLARE_TABLE)

#define RPKI_TABLE_FOR_TYPE(name) , rpki_##name##_t * : &rpki_##name##_table
#define RPKI_TABLE_OF(record) _Generic((record)RPKI_TABLES(RPKI_TABLE_FOR_TYPE))

/* The table that a key belongs to, or NULL. */
const rpki_table_t *rpki_table_of_key(rpki_bytes_t key);

rpki_bytes_t rpki_record_key(const rpki_table_t *table, void *record, apr_pool_t *pool);
rpki_bytes_t rpki_record_value(const rpki_table_t *table, void *record, apr_pool_t *pool);

/* The record may point into `value`, but not into `key`. */
bool rpki_record_decode(const rpki_table_t *table, rpki_bytes_t key, rpki_bytes_t value,
                        void *record, apr_pool_t *pool, rpki_error_t *error);

#endif
