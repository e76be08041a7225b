/*
 * How callers reach the signer. All hold one end of the door, a socket pair that they inherit, and
 * send through it a connection of their own for each thread that is to be served at once. What is
 * sent while no signer lives waits there for the next. No descriptor survives an exec.
 */
#ifndef RPKI_CA_SIGNER_CHANNEL_H
#define RPKI_CA_SIGNER_CHANNEL_H

#include "ca/keys/key_files.h"
#include "lib/base/timestamp.h"

typedef struct {
    int callers;
    int signer;
} rpki_door_t;

/* What a request sends and what its reply holds, besides the name of a key. */
typedef enum {
    RPKI_SIGNER_DONE,
    RPKI_SIGNER_FAILED,   /* the cause */
    RPKI_SIGNER_FIND,     /* -> RSAPublicKey, or nothing for a signing key that must be borrowed */
    RPKI_SIGNER_BORROW,   /* -> today's key for messages, in PEM */
    RPKI_SIGNER_SIGN,     /* DigestInfo -> signature */
    RPKI_SIGNER_SIGN_TLS, /* padded block -> signature */
    RPKI_SIGNER_PROVE,    /* that the key can sign now */
    RPKI_SIGNER_GENERATE, /* with no name, for a class; -> the key identifier */
    RPKI_SIGNER_DESTROY,
    RPKI_SIGNER_EXPORT,    /* -> the next file and its name */
    RPKI_SIGNER_IMPORT,    /* such a file */
    RPKI_SIGNER_ADOPT,     /* the key store that the signer was started with; -> a remark */
    RPKI_SIGNER_LIST,      /* -> the next name */
    RPKI_SIGNER_CHECK_PIN, /* that no PIN file is open to other users */
    RPKI_SIGNER_KINDS
} rpki_packet_kind_t;

typedef struct {
    rpki_packet_kind_t kind;
    const char *name;
    rpki_bytes_t data;
    bool denied; /* of a failure: the signer's user may not read the keys */
} rpki_packet_t;

bool rpki_door_create(rpki_door_t *door, rpki_error_t *error);

/* A new connection, on which no wait lasts beyond the timeout; or -1, with errno. */
int rpki_door_connect(int door, rpki_time_t timeout);

/* The signer's end of one; or -1, with errno EPIPE once all callers have gone. */
int rpki_door_accept(int door);

/* These leave the cause in errno. What is received has a NUL after it, and is wiped with the pool.
 */
bool rpki_packet_send(int connection, const rpki_packet_t *packet);
bool rpki_packet_receive(int connection, rpki_packet_t *packet, apr_pool_t *pool);

#endif
