#include "ca/keys/token.h"

#include <pthread.h>

#include <p11-kit/p11-kit.h>

#include "ca/keys/token_login.h"
#include "ca/keys/token_slot.h"
#include "lib/base/pool.h"
#include "lib/base/timestamp.h"

enum {
    MAX_SESSIONS = 16,
    CONNECT_INTERVAL = 1 /* second, so that a lasting fault does not hammer the token */
};

struct rpki_token {
    rpki_login_t login;
    pthread_mutex_t mutex; /* guards what follows */
    pthread_cond_t changed;

    apr_pool_t *connection; /* holds the modules and the sessions */
    double tried_at;
    rpki_error_t failure; /* of that try, while there is no session */
    bool suspect;         /* to be connected anew, once no session is in use */
    rpki_slot_t slot;
    size_t session_count;
    size_t idle_count;
    rpki_session_t *idle[MAX_SESSIONS];
};

/* Closing the last session logs out. Some modules look for tokens only when they are loaded. */
static void disconnect(rpki_token_t *token)
{
    while (token->idle_count > 0)
        token->slot.module->C_CloseSession(token->idle[--token->idle_count]->handle);
    token->session_count = 0;
    token->suspect = false;
    apr_pool_clear(token->connection);
}

static apr_status_t close_token(void *data)
{
    rpki_token_t *token = data;
    disconnect(token);
    apr_pool_destroy(token->connection);
    return APR_SUCCESS;
}

rpki_token_t *rpki_token_create(const char *uri, const char *directory, apr_pool_t *pool,
                                rpki_error_t *error)
{
    rpki_token_t *token = apr_pcalloc(pool, sizeof *token);
    if (!rpki_token_uri_parse(uri, &token->login.uri, pool, error))
        return NULL;
    token->login.directory = directory;
    token->connection = rpki_pool_create(NULL);
    token->tried_at = -CONNECT_INTERVAL;
    pthread_mutex_init(&token->mutex, NULL);
    pthread_cond_init(&token->changed, NULL);
    return rpki_pool_own(pool, token, close_token);
}

const rpki_token_uri_t *rpki_token_uri(const rpki_token_t *token)
{
    return &token->login.uri;
}

static CK_RV open_session(rpki_token_t *token)
{
    const rpki_slot_t *slot = &token->slot;
    CK_FLAGS writing = slot->token.flags & CKF_WRITE_PROTECTED ? 0 : CKF_RW_SESSION;
    CK_SESSION_HANDLE handle;
    CK_RV status =
        slot->module->C_OpenSession(slot->id, CKF_SERIAL_SESSION | writing, NULL, NULL, &handle);
    if (status != CKR_OK)
        return status;
    rpki_session_t *session = apr_palloc(token->connection, sizeof *session);
    *session = (rpki_session_t){slot->module, handle, .token_name = token->login.uri.name};
    token->idle[token->idle_count++] = session;
    token->session_count++;
    return CKR_OK;
}

static bool connect_token(rpki_token_t *token, rpki_error_t *error)
{
    const rpki_token_uri_t *uri = &token->login.uri;
    if (!rpki_slot_find(uri, &token->slot, token->connection, error))
        return false;
    CK_RV status = open_session(token);
    if (status != CKR_OK)
        return rpki_fail(error, "cannot open a session with the token %s: %s", uri->name,
                         p11_kit_strerror(status));
    return rpki_token_log_in(&token->login, token->slot.module, token->idle[0]->handle,
                             token->slot.token.flags, token->connection, error);
}

static bool may_connect(const rpki_token_t *token)
{
    return rpki_monotonic_seconds() - token->tried_at >= CONNECT_INTERVAL;
}

static bool ensure_connected(rpki_token_t *token)
{
    if (token->suspect && token->idle_count == token->session_count)
        disconnect(token);
    if (token->session_count == 0 && may_connect(token)) {
        if (!connect_token(token, &token->failure))
            disconnect(token);
        token->tried_at = rpki_monotonic_seconds();
    }
    return token->session_count > 0;
}

static rpki_session_t *take_session(rpki_token_t *token, rpki_error_t *error)
{
    rpki_session_t *session = NULL;
    pthread_mutex_lock(&token->mutex);
    while (!session && ensure_connected(token)) {
        /* A token that allows no more sessions leaves us to wait for one of those there are. */
        if (!token->suspect && token->idle_count == 0 && token->session_count < MAX_SESSIONS)
            open_session(token);
        if (!token->suspect && token->idle_count > 0)
            session = token->idle[--token->idle_count];
        else
            pthread_cond_wait(&token->changed, &token->mutex);
    }
    if (!session)
        *error = token->failure;
    pthread_mutex_unlock(&token->mutex);
    return session;
}

/* Whether the connection is to be made anew. Modules differ too much in their codes to ask why. */
static bool return_session(rpki_token_t *token, rpki_session_t *session, bool failed)
{
    pthread_mutex_lock(&token->mutex);
    token->idle[token->idle_count++] = session;
    bool suspect = token->suspect = token->suspect || (failed && may_connect(token));
    pthread_cond_broadcast(&token->changed);
    pthread_mutex_unlock(&token->mutex);
    return suspect;
}

bool rpki_token_use(rpki_token_t *token, rpki_token_work_t *work, void *context,
                    rpki_error_t *error)
{
    for (int run = 0;; run++) {
        rpki_session_t *session = take_session(token, error);
        if (!session)
            return false;
        bool done = work(session, context, error);
        if (!return_session(token, session, !done) || done || run > 0)
            return done;
    }
}
