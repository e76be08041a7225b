#include "httpd/updown_handler.h"

#include <inttypes.h>

#include <apr_strings.h>

#include "ca/registry/updown.h"
#include "httpd/instance.h"
#include "httpd/signed_post.h"
#include "lib/base/text.h"

static bool speaks(const rpki_config_t *config, rpki_dialect_t dialect)
{
    return rpki_config_value(config, RPKI_SETTING_DIALECTS) & (1 << dialect);
}

static int refuse_media_type(request_rec *request, const char *content_type)
{
    for (rpki_dialect_t dialect = 0; dialect < RPKI_DIALECT_COUNT; dialect++) {
        if (speaks(rpki_request_config(request), dialect))
            apr_table_mergen(request->err_headers_out, "Accept",
                             rpki_dialect_rules(dialect)->media_type);
    }
    ap_log_rerror(APLOG_MARK, APLOG_WARNING, 0, request,
                  "request refused: its media type is \"%.100s\", and RPKIDialects admits %s",
                  content_type ? content_type : "",
                  apr_table_get(request->err_headers_out, "Accept"));
    return HTTP_UNSUPPORTED_MEDIA_TYPE;
}

static int read_request(request_rec *request, rpki_updown_request_t *updown)
{
    const rpki_config_t *config = rpki_request_config(request);
    *updown = (rpki_updown_request_t){
        .tls_certificate_optional = rpki_config_value(config, RPKI_SETTING_CERTIFICATE_OPTIONAL),
        .stale_crl_grace = rpki_config_value(config, RPKI_SETTING_STALE_CRL_GRACE),
        .accept_language = apr_table_get(request->headers_in, "Accept-Language"),
    };

    int result = rpki_post_check_method(request);
    if (result != OK)
        return result;
    const char *content_type = apr_table_get(request->headers_in, "Content-Type");
    if (!rpki_dialect_from_media_type(content_type, &updown->dialect) ||
        !speaks(config, updown->dialect))
        return refuse_media_type(request, content_type);

    result = rpki_post_read_certificate(request, &updown->tls_certificate);
    if (result != OK)
        return result;
    return rpki_post_read_body(request, rpki_config_value(config, RPKI_SETTING_MAX_REQUEST_SIZE),
                               "RPKIMaxRequestSize", &updown->body);
}

static void log_reply(request_rec *request, const rpki_updown_reply_t *reply)
{
    apr_table_setn(request->notes, "rpki-operation", reply->operation);
    if (reply->status == 0) {
        ap_log_rerror(APLOG_MARK, APLOG_INFO, 0, request, "child %s: %s answered", request->user,
                      reply->operation);
        return;
    }

    const char *status = rpki_format(request->pool, "%" PRIu64, reply->status);
    int level = reply->status == RPKI_STATUS_INTERNAL_ERROR ? APLOG_ERR : APLOG_WARNING;
    apr_table_setn(request->notes, "rpki-error", status);
    ap_log_rerror(APLOG_MARK, level, 0, request, "child %s: %s refused with %s: %s", request->user,
                  reply->operation, status, reply->cause.message);
}

static int send_reply(request_rec *request, const rpki_updown_reply_t *reply,
                      rpki_client_lock_t *lock)
{
    const rpki_dialect_rules_t *dialect = rpki_dialect_rules(reply->dialect);
    if (reply->status == RPKI_STATUS_BAD_VERSION && dialect->bad_version_is_400)
        request->status = HTTP_BAD_REQUEST;
    return rpki_post_reply(request, dialect->media_type, reply->body, lock);
}

static int answer(request_rec *request, const rpki_instance_t *instance, rpki_exchange_t *exchange)
{
    rpki_client_lock_t *lock = NULL;
    rpki_updown_reply_t reply;
    rpki_error_t obstacle;
    rpki_error_t error;

    bool answered =
        rpki_client_lock_take(instance->config.directory, rpki_exchange_sender(exchange), &lock,
                              request->pool, &obstacle)
            ? rpki_updown_answer(exchange, &reply, &error)
            : rpki_updown_refuse(exchange, &obstacle, &reply, &error);
    if (!answered) {
        rpki_client_lock_release(lock);
        return rpki_post_fail(request, &error);
    }
    log_reply(request, &reply);
    return send_reply(request, &reply, lock);
}

int rpki_updown_handler(request_rec *request)
{
    if (strcmp(request->handler, "rpki-updown") != 0)
        return DECLINED;
    const rpki_instance_t *instance = rpki_request_instance(request);
    if (!instance)
        return HTTP_INTERNAL_SERVER_ERROR;

    /* The whole body is read and authenticated first, so no slow sender or stranger holds a lock.
     */
    rpki_updown_request_t updown;
    int result = read_request(request, &updown);
    if (result != OK)
        return result;

    rpki_exchange_t *exchange;
    rpki_error_t error;
    if (!rpki_updown_authenticate(instance->ca, &updown, &exchange, request->pool, &error))
        return rpki_post_fail(request, &error);
    request->user = apr_pstrdup(request->pool, rpki_exchange_sender(exchange));
    return answer(request, instance, exchange);
}
