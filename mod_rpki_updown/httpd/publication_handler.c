#include "httpd/publication_handler.h"

#include <apr_strings.h>

#include "ca/registry/publication_server.h"
#include "httpd/instance.h"
#include "httpd/signed_post.h"
#include "lib/base/text.h"
#include "protocol/dialect/status.h"
#include "protocol/publication.h"

static int check_media_type(request_rec *request)
{
    const char *content_type = apr_table_get(request->headers_in, "Content-Type");
    if (rpki_is_media_type(content_type, RPKI_PUBLICATION_MEDIA_TYPE))
        return OK;
    apr_table_setn(request->err_headers_out, "Accept", RPKI_PUBLICATION_MEDIA_TYPE);
    ap_log_rerror(APLOG_MARK, APLOG_WARNING, 0, request,
                  "request refused: its media type is \"%.100s\", not " RPKI_PUBLICATION_MEDIA_TYPE,
                  content_type ? content_type : "");
    return HTTP_UNSUPPORTED_MEDIA_TYPE;
}

static int send_reply(request_rec *request, const rpki_publication_exchange_t *exchange,
                      const rpki_served_t *served, rpki_client_lock_t *lock)
{
    const char *sender = rpki_publication_sender(exchange);
    apr_table_setn(request->notes, "rpki-operation", served->operation);
    if (served->code) {
        apr_table_setn(request->notes, "rpki-error", served->code);
        ap_log_rerror(APLOG_MARK, APLOG_WARNING, 0, request, "publisher %s: %s refused with %s: %s",
                      sender, served->operation, served->code, served->cause.message);
    } else {
        ap_log_rerror(APLOG_MARK, APLOG_INFO, 0, request, "publisher %s: %s answered", sender,
                      served->operation);
    }
    return rpki_post_reply(request, RPKI_PUBLICATION_MEDIA_TYPE, served->body, lock);
}

/* With a signed reply if the RFC has a code for the cause. */
static int refuse(request_rec *request, rpki_publication_exchange_t *exchange,
                  const rpki_error_t *cause)
{
    rpki_served_t served;
    rpki_error_t error;
    if (!rpki_publication_code_name(cause->code))
        return rpki_post_fail(request, cause);
    return rpki_publication_refuse(exchange, cause, &served, &error)
               ? send_reply(request, exchange, &served, NULL)
               : rpki_post_fail(request, &error);
}

static int answer(request_rec *request, const rpki_instance_t *instance,
                  rpki_publication_exchange_t *exchange)
{
    /* The space keeps it apart from a child with the same handle. */
    const char *client = rpki_format(request->pool, "publisher %s", request->user);
    rpki_client_lock_t *lock = NULL;
    rpki_served_t served;
    rpki_error_t error;
    if (!rpki_client_lock_take(instance->config.directory, client, &lock, request->pool, &error)) {
        if (error.code == RPKI_STATUS_ALREADY_PROCESSING)
            rpki_fail_code(&error, RPKI_PUBLICATION_OTHER_ERROR,
                           "another query of yours is under way: wait for its reply");
        return refuse(request, exchange, &error);
    }
    if (rpki_publication_answer(exchange, &served, &error))
        return send_reply(request, exchange, &served, lock);
    rpki_client_lock_release(lock);
    return rpki_post_fail(request, &error);
}

static int serve(request_rec *request, const rpki_instance_t *instance, rpki_bytes_t certificate)
{
    const rpki_config_t *config = rpki_request_config(request);
    rpki_publication_exchange_t *exchange;
    rpki_error_t error;
    if (!rpki_publication_begin(instance->ca, request->uri, &exchange, request->pool, &error))
        return rpki_post_fail(request, &error);

    /* The body is read and authenticated first, so no slow sender or stranger holds a lock. */
    rpki_bytes_t body;
    int result = rpki_post_read_body(
        request, rpki_config_value(config, RPKI_SETTING_MAX_QUERY_SIZE), "RPKIMaxQuerySize", &body);
    if (result != OK)
        return result;
    if (!rpki_publication_authenticate(exchange, body, certificate,
                                       rpki_config_value(config, RPKI_SETTING_STALE_CRL_GRACE),
                                       &error))
        return refuse(request, exchange, &error);
    request->user = apr_pstrdup(request->pool, rpki_publication_sender(exchange));
    return answer(request, instance, exchange);
}

int rpki_publication_handler(request_rec *request)
{
    if (strcmp(request->handler, "rpki-publication") != 0)
        return DECLINED;
    const rpki_instance_t *instance = rpki_request_instance(request);
    if (!instance)
        return HTTP_INTERNAL_SERVER_ERROR;

    rpki_bytes_t certificate;
    int result = rpki_post_check_method(request);
    if (result == OK)
        result = check_media_type(request);
    if (result == OK)
        result = rpki_post_read_certificate(request, &certificate);
    return result == OK ? serve(request, instance, certificate) : result;
}
