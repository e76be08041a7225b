/*
 * Trust anchors as the operator gives them. This only reads the files: finding and checking an
 * anchor's certificate is the walk's job. Results live in the pool.
 */
#ifndef RPKI_VALIDATOR_ANCHOR_H
#define RPKI_VALIDATOR_ANCHOR_H

#include "lib/resources/resources.h"

enum {
    RPKI_MAX_ANCHORS = 256,
    RPKI_MAX_ANCHOR_URIS = 16
};

typedef enum {
    RPKI_ANCHOR_LOCATOR,     /* RFC 8630: `uris` and `public_key` */
    RPKI_ANCHOR_CERTIFICATE, /* `certificate` */
    RPKI_ANCHOR_INFORMATION, /* draft-10 section 6.1: `public_key`, and `subject` onwards */
    RPKI_ANCHOR_UNREADABLE   /* `fault` */
} rpki_anchor_form_t;

typedef struct {
    rpki_anchor_form_t form;
    const char *path;
    const char *name;                       /* the file's name without its suffix */
    const char *uris[RPKI_MAX_ANCHOR_URIS]; /* rsync and https, in the order written */
    size_t uri_count;
    rpki_bytes_t certificate; /* not yet decoded */
    rpki_bytes_t public_key;  /* a DER SubjectPublicKeyInfo */
    rpki_bytes_t subject;     /* a DER Name */
    rpki_resources_t resources;
    const char *repository; /* an rsync URI that ends in a slash */
    const char *manifest;   /* an rsync URI, or NULL */
    const char *fault;
} rpki_anchor_t;

/* Start one zeroed. Payloads name their anchor by its index here. */
typedef struct {
    rpki_anchor_t *items;
    size_t count;
    bool tolerant; /* a file that cannot be used is then an anchor that fails, and no error */
} rpki_anchors_t;

/* --tal: one file, or each *.tal of a directory in the order of their names. */
bool rpki_anchors_add_locators(rpki_anchors_t *anchors, const char *path, apr_pool_t *pool,
                               rpki_error_t *error);

/* --ta: a certificate in DER or PEM, or trust anchor information as text. */
bool rpki_anchors_add_file(rpki_anchors_t *anchors, const char *path, apr_pool_t *pool,
                           rpki_error_t *error);

#endif
