/* What certificates, CRLs and manifests are built from. The store keeps these as they are. */
#ifndef RPKI_CA_INPUTS_H
#define RPKI_CA_INPUTS_H

#include "lib/base/digest.h"
#include "lib/base/timestamp.h"
#include "lib/resources/resources.h"

typedef struct {
    bool present;
    rpki_key_id_t id;
    const char *sia_base;     /* of the remote repository where it publishes; NULL for our own */
    rpki_time_t since;        /* when it entered this stage or, if later, was first certified */
    rpki_bytes_t certificate; /* absent until the parent has sent one; so is all that follows */
    const char *cert_url;
    rpki_bytes_t subject; /* the DER Name */
    rpki_resources_t resources;
    rpki_time_t not_after;
} rpki_class_key_t;

typedef struct {
    uint8_t bytes[16]; /* big-endian and random, so that even a restored CA repeats none */
} rpki_serial_t;

/* A file's line on the manifest. Apart from its contents, so that a whole point reads quickly. */
typedef struct {
    const char *point;
    const char *name;
    rpki_key_id_t issuer;
    rpki_hash_t hash;
    int64_t batch;
} rpki_listing_t;

/* What a manifest shares with the CRL that goes with it. */
typedef struct {
    int64_t number; /* 0 before the first */
    rpki_time_t this_update;
    rpki_time_t next_update;
    int64_t file_count; /* besides the CRL, and what a move has superseded */
} rpki_manifest_header_t;

typedef struct {
    rpki_key_id_t issuer;
    rpki_serial_t serial;
    rpki_time_t revoked_at;
    rpki_time_t not_after;
} rpki_revocation_t;

#endif
