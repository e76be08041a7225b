#include "validator/output/metrics.h"

#include <inttypes.h>
#include <string.h>

#include "lib/base/pool.h"
#include "lib/base/prometheus.h"
#include "lib/base/text.h"
#include "validator/output/stream.h"

#define PREFIX "rpki_validator_"

static const char *const payload_names[RPKI_PAYLOAD_KIND_COUNT] = {
    [RPKI_VRPS] = "vrp",
    [RPKI_ROUTER_KEYS] = "router_key",
    [RPKI_PROVIDERS] = "aspa",
};

static void declare(FILE *file, const char *name, const char *help)
{
    const char *suffix = strrchr(name, '_');

    fprintf(file, "# HELP " PREFIX "%s %s\n# TYPE " PREFIX "%s %s\n", name, help, name,
            suffix && strcmp(suffix, "_total") == 0 ? "counter" : "gauge");
}

void rpki_metrics_print_one(FILE *file, const char *name, const char *help, uint64_t value)
{
    declare(file, name, help);
    fprintf(file, PREFIX "%s %" PRIu64 "\n", name, value);
}

/* The file is a label too, because two anchors may share a name. */
static const char *anchor_labels(const rpki_anchor_t *anchor, apr_pool_t *pool)
{
    return rpki_format(pool, "{anchor=\"%s\",file=\"%s\"}",
                       rpki_prometheus_escape(anchor->name, pool),
                       rpki_prometheus_escape(anchor->path, pool));
}

void rpki_metrics_print_payloads(FILE *file, const rpki_metrics_t *metrics, apr_pool_t *pool)
{
    const rpki_anchors_t *anchors = metrics->anchors;
    declare(file, "anchor_valid", "Whether the trust anchor could be used.");
    for (size_t i = 0; i < anchors->count; i++)
        fprintf(file, PREFIX "anchor_valid%s %d\n", anchor_labels(&anchors->items[i], pool),
                metrics->anchor_valid[i]);

    size_t counts[RPKI_MAX_ANCHORS] = {0};
    const rpki_payload_list_t *list = &metrics->payloads->lists[RPKI_VRPS];
    const rpki_vrp_t *vrps = list->items;
    for (size_t i = 0; i < list->count; i++)
        counts[vrps[i].anchor] += vrps[i].expires != RPKI_ASSERTED;
    declare(file, "anchor_vrps", "Unique VRPs from the trust anchor.");
    for (size_t i = 0; i < anchors->count; i++)
        fprintf(file, PREFIX "anchor_vrps%s %zu\n", anchor_labels(&anchors->items[i], pool),
                counts[i]);

    declare(file, "payloads", "Unique payloads, after SLURM.");
    for (rpki_payload_kind_t kind = 0; kind < RPKI_PAYLOAD_KIND_COUNT; kind++)
        fprintf(file, PREFIX "payloads{type=\"%s\"} %zu\n", payload_names[kind],
                rpki_payloads_count(metrics->payloads, kind));
}

static void write_findings(FILE *file, const rpki_metrics_t *metrics)
{
    declare(file, "objects", "Objects examined.");
    for (size_t i = 0; i < metrics->object_count; i++) {
        const rpki_object_metric_t *row = &metrics->objects[i];
        fprintf(file, PREFIX "objects{type=\"%s\",status=\"valid\"} %zu\n", row->type, row->valid);
        fprintf(file, PREFIX "objects{type=\"%s\",status=\"invalid\"} %zu\n", row->type,
                row->invalid);
    }

    declare(file, "problems", "Problems found, by rule.");
    for (size_t i = 0; i < metrics->problem_count; i++) {
        const rpki_problem_metric_t *row = &metrics->problems[i];
        fprintf(file, PREFIX "problems{rule=\"%s\",severity=\"%s\"} %zu\n", row->rule,
                row->severity, row->count);
    }

    declare(file, "publication_points", "Publication points visited.");
    fprintf(file, PREFIX "publication_points{status=\"valid\"} %zu\n", metrics->points_valid);
    fprintf(file, PREFIX "publication_points{status=\"cached\"} %zu\n", metrics->points_cached);
    fprintf(file, PREFIX "publication_points{status=\"failed\"} %zu\n", metrics->points_failed);
    declare(file, "remembered_points", "Valid points whose result was taken from the cache.");
    fprintf(file, PREFIX "remembered_points %zu\n", metrics->points_remembered);
}

static void write_run(FILE *file, const rpki_metrics_t *metrics)
{
    declare(file, "rsync_modules", "Modules that --sync asked for.");
    fprintf(file, PREFIX "rsync_modules{status=\"fetched\"} %zu\n", metrics->sync.fetched);
    fprintf(file, PREFIX "rsync_modules{status=\"failed\"} %zu\n", metrics->sync.failed);
    declare(file, "run_duration_seconds", "How long the run took.");
    fprintf(file, PREFIX "run_duration_seconds %.3f\n", metrics->seconds);
    declare(file, "run_timestamp_seconds", "When the run ended.");
    fprintf(file, PREFIX "run_timestamp_seconds %" PRId64 "\n", metrics->finished);
}

static void write_repositories(FILE *file, const rpki_sync_totals_t *totals, apr_pool_t *pool)
{
    const rpki_repository_t *rows = totals->repositories;
    size_t count = totals->repository_count;
    const char **labels = apr_palloc(pool, count * sizeof *labels);

    if (count == 0)
        return;
    for (size_t i = 0; i < count; i++)
        labels[i] = rpki_format(pool, "uri=\"%s\",transport=\"%s\"",
                                rpki_prometheus_escape(rows[i].uri, pool), rows[i].transport);
    declare(file, "repository_fetched", "Whether the repository was fetched.");
    for (size_t i = 0; i < count; i++)
        fprintf(file, PREFIX "repository_fetched{%s} %d\n", labels[i], rows[i].error == NULL);
    declare(file, "repository_bytes", "What the fetch received.");
    for (size_t i = 0; i < count; i++)
        fprintf(file, PREFIX "repository_bytes{%s} %" PRIu64 "\n", labels[i], rows[i].bytes);
    declare(file, "repository_duration_seconds", "How long the fetch took.");
    for (size_t i = 0; i < count; i++)
        fprintf(file, PREFIX "repository_duration_seconds{%s} %.3f\n", labels[i], rows[i].seconds);
    declare(file, "repository_serial", "The RRDP serial of the copy.");
    for (size_t i = 0; i < count; i++) {
        if (rows[i].serial)
            fprintf(file, PREFIX "repository_serial{%s} %s\n", labels[i], rows[i].serial);
    }
    declare(file, "repository_error", "Why the fetch failed.");
    for (size_t i = 0; i < count; i++) {
        if (rows[i].error)
            fprintf(file, PREFIX "repository_error{%s,error=\"%s\"} 1\n", labels[i],
                    rpki_prometheus_escape(rows[i].error, pool));
    }
}

void rpki_metrics_print_run(FILE *file, const rpki_metrics_t *metrics)
{
    apr_pool_t *scratch = rpki_pool_create(NULL);

    write_findings(file, metrics);
    write_repositories(file, &metrics->sync, scratch);
    apr_pool_destroy(scratch);
    write_run(file, metrics);
}

bool rpki_metrics_write(const rpki_metrics_t *metrics, const char *path, apr_pool_t *pool,
                        rpki_error_t *error)
{
    rpki_stream_t *stream = rpki_stream_open(path, pool, error);
    if (!stream)
        return false;
    rpki_metrics_print_payloads(stream->file, metrics, pool);
    rpki_metrics_print_run(stream->file, metrics);
    return rpki_stream_commit(stream, error);
}
