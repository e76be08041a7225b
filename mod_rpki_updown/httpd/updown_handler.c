#include "httpd/updown_handler.h"

#include <inttypes.h>

#include <apr_strings.h>
#include <http_ssl.h>

#include "ca/registry/updown.h"
#include "httpd/client_lock.h"
#include "httpd/instance.h"
#include "lib/base/saved_file.h"
#include "lib/base/text.h"

#define RETRY_AFTER_SECONDS "30"

enum {
    READ_SIZE = 64 * 1024,
    TAIL_SIZE = 16 * 1024 /* of a reply: this much goes into a socket's buffer without waiting */
};

/* The same words whatever the cause, so that a stranger learns nothing about our children. */
static int refuse_stranger(request_rec *request, const char *cause)
{
    ap_log_rerror(APLOG_MARK, APLOG_WARNING, 0, request, "request refused: %s", cause);
    ap_custom_response(request, HTTP_BAD_REQUEST,
                       "The up-down request is malformed or was not authenticated. "
                       "The parent's error log has the cause.\n");
    return HTTP_BAD_REQUEST;
}

static int refuse_size(request_rec *request, int64_t limit)
{
    ap_log_rerror(
        APLOG_MARK, APLOG_WARNING, 0, request,
        "request refused: it is larger than RPKIMaxRequestSize, %" APR_INT64_T_FMT " bytes", limit);
    return HTTP_REQUEST_ENTITY_TOO_LARGE;
}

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

static int report_failure(request_rec *request, const rpki_error_t *error)
{
    if (error->code == RPKI_UNAUTHENTIC)
        return refuse_stranger(request, error->message);
    ap_log_rerror(APLOG_MARK, APLOG_ERR, 0, request, "request not served: %s", error->message);
    apr_table_setn(request->err_headers_out, "Retry-After", RETRY_AFTER_SECONDS);
    return HTTP_SERVICE_UNAVAILABLE;
}

/*
 * Check 1, as far as it goes before the sender is known. SSL_CLIENT_VERIFY is not consulted: with
 * optional_no_ca, a resumed session reports SUCCESS for any certificate.
 */
static int read_tls_certificate(request_rec *request, rpki_updown_request_t *updown)
{
    const char *pem = ap_ssl_var_lookup(request->pool, request->server, request->connection,
                                        request, "SSL_CLIENT_CERT");
    rpki_error_t error;
    if (pem && *pem) {
        bool decoded = rpki_der_or_pem(rpki_bytes_from_text(pem), &updown->tls_certificate,
                                       request->pool, &error);
        return decoded ? OK : refuse_stranger(request, "the TLS client certificate is unreadable");
    }
    if (updown->tls_certificate_optional)
        return OK;
    return refuse_stranger(request,
                           "there is no TLS client certificate; the virtual host needs "
                           "`SSLVerifyClient optional_no_ca`, and a child that cannot present one "
                           "needs `RPKIClientCertificate optional`");
}

/* Adds a brigade's data to the body, and notes whether that was the end of it. */
static apr_status_t drain(apr_bucket_brigade *brigade, rpki_buffer_t *body, bool *ended)
{
    for (apr_bucket *bucket = APR_BRIGADE_FIRST(brigade); bucket != APR_BRIGADE_SENTINEL(brigade);
         bucket = APR_BUCKET_NEXT(bucket)) {
        const char *data;
        apr_size_t size;
        apr_status_t status = apr_bucket_read(bucket, &data, &size, APR_BLOCK_READ);
        if (status != APR_SUCCESS)
            return status;
        rpki_buffer_add(body, data, size);
        *ended |= APR_BUCKET_IS_EOS(bucket);
    }
    return apr_brigade_cleanup(brigade);
}

static int read_body(request_rec *request, int64_t limit, rpki_bytes_t *bytes)
{
    const char *declared = apr_table_get(request->headers_in, "Content-Length");
    if (declared && apr_atoi64(declared) > limit)
        return refuse_size(request, limit);

    apr_bucket_brigade *brigade =
        apr_brigade_create(request->pool, request->connection->bucket_alloc);
    rpki_buffer_t body = {.pool = request->pool};
    for (bool ended = false; !ended;) {
        apr_status_t status = ap_get_brigade(request->input_filters, brigade, AP_MODE_READBYTES,
                                             APR_BLOCK_READ, READ_SIZE);
        if (status == APR_SUCCESS)
            status = drain(brigade, &body, &ended);
        if (status != APR_SUCCESS) {
            ap_log_rerror(APLOG_MARK, APLOG_INFO, status, request, "cannot read the request");
            return ap_map_http_request_error(status, HTTP_BAD_REQUEST);
        }
        if ((int64_t)body.size > limit)
            return refuse_size(request, limit);
    }
    *bytes = rpki_buffer_bytes(&body);
    return OK;
}

static int read_request(request_rec *request, rpki_updown_request_t *updown)
{
    const rpki_config_t *config = rpki_request_config(request);
    *updown = (rpki_updown_request_t){
        .tls_certificate_optional = rpki_config_value(config, RPKI_SETTING_CERTIFICATE_OPTIONAL),
        .stale_crl_grace = rpki_config_value(config, RPKI_SETTING_STALE_CRL_GRACE),
        .accept_language = apr_table_get(request->headers_in, "Accept-Language"),
    };

    if (request->method_number != M_POST) {
        ap_allow_standard_methods(request, REPLACE_ALLOW, M_POST, -1);
        return HTTP_METHOD_NOT_ALLOWED;
    }
    const char *content_type = apr_table_get(request->headers_in, "Content-Type");
    if (!rpki_dialect_from_media_type(content_type, &updown->dialect) ||
        !speaks(config, updown->dialect))
        return refuse_media_type(request, content_type);

    int result = read_tls_certificate(request, updown);
    if (result != OK)
        return result;
    return read_body(request, rpki_config_value(config, RPKI_SETTING_MAX_REQUEST_SIZE),
                     &updown->body);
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

/*
 * The lock lasts while a long reply is on its way, but ends before the last byte leaves, because
 * the client's next request may reach another process the instant that byte arrives.
 */
static int send_reply(request_rec *request, const rpki_updown_reply_t *reply,
                      rpki_client_lock_t *lock)
{
    const rpki_dialect_rules_t *dialect = rpki_dialect_rules(reply->dialect);
    if (reply->status == RPKI_STATUS_BAD_VERSION && dialect->bad_version_is_400)
        request->status = HTTP_BAD_REQUEST;
    ap_set_content_type(request, dialect->media_type);
    ap_set_content_length(request, (apr_off_t)reply->body.size);

    size_t head_size = reply->body.size > TAIL_SIZE ? reply->body.size - TAIL_SIZE : 0;
    if (head_size) {
        ap_rwrite(reply->body.data, (int)head_size, request);
        ap_rflush(request);
    }
    rpki_client_lock_release(lock);
    ap_rwrite(reply->body.data + head_size, (int)(reply->body.size - head_size), request);
    return OK;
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
        return report_failure(request, &error);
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
        return report_failure(request, &error);
    request->user = apr_pstrdup(request->pool, rpki_exchange_sender(exchange));
    return answer(request, instance, exchange);
}
