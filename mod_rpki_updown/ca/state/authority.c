#include "ca/state/authority.h"

#include <stdlib.h>
#include <string.h>

#include <apr_lib.h>
#include <apr_uri.h>

#include "ca/state/audit.h"
#include "ca/state/transaction.h"
#include "lib/base/text.h"
#include "lib/base/uri.h"
#include "protocol/setup.h"

/* Leaves room for the names of the files under it. */
enum {
    MAX_RRDP_URL_LENGTH = RPKI_MAX_URI_LENGTH / 2
};

static bool parse_url(const char *url, apr_uri_t *parts, apr_pool_t *pool)
{
    for (const char *character = url; *character; character++) {
        if (!apr_isgraph(*character) || !apr_isascii(*character))
            return false;
    }
    return apr_uri_parse(pool, url, parts) == APR_SUCCESS && parts->scheme && parts->hostname &&
           *parts->hostname;
}

static bool is_http_url(const char *url, apr_pool_t *pool)
{
    apr_uri_t parts;
    return parse_url(url, &parts, pool) &&
           (!strcmp(parts.scheme, "https") || !strcmp(parts.scheme, "http"));
}

/* NULL, or what validators would refuse it for. */
static const char *rrdp_url_fault(const char *url, apr_pool_t *pool)
{
    apr_uri_t parts;
    if (!parse_url(url, &parts, pool) || strcmp(parts.scheme, "https") != 0)
        return "is not an https URL";
    if (strlen(url) > MAX_RRDP_URL_LENGTH)
        return "is too long";
    if (parts.user || strpbrk(url, "?#\"<>\\^`{|}"))
        return "has a user, a query, a fragment or a character that needs escaping";
    if (parts.port_str && (parts.port == 0 || strtol(parts.port_str, NULL, 10) != parts.port))
        return "has a port that is not a number from 1 to 65535";
    if (strstr(url, "/.") || (parts.path && strstr(parts.path, "//")))
        return "has a segment that is empty or begins with a dot";
    const char *suffix = parts.path ? strrchr(parts.path, '.') : NULL;
    return suffix && strcmp(suffix, ".xml") == 0 ? "names a file, not its directory" : NULL;
}

static const char *with_final_slash(const char *uri, apr_pool_t *pool)
{
    return !uri || uri[strlen(uri) - 1] == '/' ? uri : rpki_format(pool, "%s/", uri);
}

bool rpki_authority_check(rpki_authority_t *authority, apr_pool_t *pool, rpki_error_t *error)
{
    const char *fault = rpki_handle_fault(authority->handle);
    if (fault)
        return rpki_fail(error, "the handle \"%s\" %s", authority->handle, fault);
    if (authority->service_url && !is_http_url(authority->service_url, pool))
        return rpki_fail(error, "the service URL \"%s\" is not like https://HOST:PORT/updown",
                         authority->service_url);
    const char *repository = authority->repository;
    fault = repository ? rpki_rsync_uri_fault(rpki_bytes_from_text(repository)) : NULL;
    if (fault)
        return rpki_fail(error, "the repository \"%s\" %s: it is rsync://HOST/MODULE/", repository,
                         fault);
    if (authority->rrdp_url && !*authority->rrdp_url)
        authority->rrdp_url = NULL;
    fault = authority->rrdp_url ? rrdp_url_fault(authority->rrdp_url, pool) : NULL;
    if (fault)
        return rpki_fail(error, "the RRDP URL \"%.200s\" %s: it is https://HOST/PATH/",
                         authority->rrdp_url, fault);
    if (authority->rrdp_url && !repository)
        return rpki_fail(error, "RRDP names objects by their rsync URIs, so it needs --repository");
    authority->repository = with_final_slash(repository, pool);
    authority->rrdp_url = with_final_slash(authority->rrdp_url, pool);
    return true;
}

const char *rpki_authority_describe(const rpki_authority_t *authority, apr_pool_t *pool)
{
    rpki_buffer_t text = {.pool = pool};
    rpki_buffer_add_text(&text, authority->handle);
    if (authority->service_url)
        rpki_buffer_printf(&text, " at %s", authority->service_url);
    if (authority->repository)
        rpki_buffer_printf(&text, ", publishing in %s", authority->repository);
    if (authority->rrdp_url)
        rpki_buffer_printf(&text, " and by RRDP at %s", authority->rrdp_url);
    return rpki_buffer_text(&text);
}

static bool is_replaced(const char *before, const char *after)
{
    return before && (!after || strcmp(before, after) != 0);
}

static bool has_publishers(const rpki_tx_t *tx)
{
    rpki_publisher_t publisher;
    rpki_scan_t scan = rpki_scan(tx, &publisher, RPKI_ALL);
    return rpki_next(tx, &scan, &publisher);
}

const char *rpki_class_publishing_at(const rpki_tx_t *tx, const char *sia_base)
{
    rpki_class_t class;
    rpki_scan_t scan = rpki_scan(tx, &class, RPKI_ALL);
    while (rpki_next(tx, &scan, &class)) {
        for (rpki_stage_t stage = 0; stage < RPKI_KEY_STAGES; stage++) {
            const rpki_class_key_t *key = &class.keys[stage];
            if (key->present && rpki_same_sia_base(key->sia_base, sia_base))
                return class.name;
        }
    }
    return NULL;
}

/* Certificates that others hold point into the repository. */
static bool check_repository_unused(const rpki_tx_t *tx)
{
    const char *repository = tx->authority.repository;
    if (has_publishers(tx))
        return rpki_fail(tx->error, "the repository cannot change while %s has publishers",
                         repository);
    const char *user = rpki_class_publishing_at(tx, NULL);
    return !user || rpki_fail(tx->error,
                              "the repository cannot change while class %s publishes in %s: "
                              "`rpki-ca repository add` and a key rollover move it",
                              user, repository);
}

typedef struct {
    const rpki_authority_t *news;
    bool force;
    bool only_check;
} setting_t;

static bool set(const rpki_tx_t *tx, void *context)
{
    const setting_t *setting = context;
    const rpki_authority_t *news = setting->news;
    const rpki_authority_t *before = &tx->authority;
    rpki_authority_t authority = *before;
    authority.service_url = news->service_url ? news->service_url : before->service_url;
    authority.repository = news->repository ? news->repository : before->repository;
    authority.rrdp_url = news->rrdp_url ? news->rrdp_url : before->rrdp_url;
    if (!rpki_authority_check(&authority, tx->pool, tx->error) ||
        (is_replaced(before->repository, authority.repository) && !check_repository_unused(tx)))
        return false;
    if (is_replaced(before->rrdp_url, authority.rrdp_url) && !setting->force && has_publishers(tx))
        return rpki_fail(tx->error,
                         "publishers' certificates name %s, and their objects will be fetched by "
                         "rsync until they have a new repository_response: add --force",
                         before->rrdp_url);
    if (setting->only_check)
        return true;
    rpki_save(tx, &authority);
    rpki_audit(tx, (rpki_event_t){.action = "set",
                                  .detail = rpki_authority_describe(&authority, tx->pool)});
    return true;
}

bool rpki_authority_set(rpki_ca_t *ca, const rpki_authority_t *news, bool force, apr_pool_t *pool,
                        rpki_error_t *error)
{
    return rpki_transact(ca, set, &(setting_t){news, force, false}, pool, error);
}

bool rpki_authority_may_set(rpki_ca_t *ca, const rpki_authority_t *news, bool force,
                            apr_pool_t *pool, rpki_error_t *error)
{
    return rpki_peek(ca, set, &(setting_t){news, force, true}, pool, error);
}
