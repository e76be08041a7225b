#include "validator/report/rejections.h"

#include "lib/base/text.h"
#include "validator/report/report.h"

enum {
    MAX_CLAIMS = 200000, /* every question reads them all */
    MAX_CAUSES_SIZE = 64 << 20,
    MAX_FOUND = 20
};

/* From the surest explanation to the least. */
typedef enum {
    KIND_ROA,
    KIND_POINT,
    KIND_CA,
    KIND_ANCHOR,
    KIND_UNDECODABLE
} kind_t;

static const struct {
    const char *name;
    const char *description;
} kinds[] = {
    [KIND_ROA] = {"roa", "This ROA matches the route, but was rejected"},
    [KIND_POINT] = {"publication-point",
                    "This CA holds the prefix, but its publication point failed, so the ROAs that "
                    "are now there and below it are not used"},
    [KIND_CA] = {"ca", "This CA's certificate has the prefix, but was rejected, so no ROA is used "
                       "through it"},
    [KIND_ANCHOR] =
        {"anchor",
         "This trust anchor may hold the prefix, and failed, so no new ROA is read below it"},
    [KIND_UNDECODABLE] = {"undecodable", "This object, from a CA that holds the prefix, cannot be "
                                         "decoded, so it may or may not concern the route"},
};

typedef struct {
    rpki_range_t range;
    uint32_t cause; /* where its JSON starts */
    uint32_t asn;   /* this and the length are a ROA's alone */
    uint8_t max_length;
    uint8_t family;
    uint8_t kind;
    bool foreign; /* the issuer does not hold it, and anyone may claim anything */
} claim_t;

rpki_rejections_t *rpki_rejections_create(apr_pool_t *pool)
{
    rpki_rejections_t *rejections = apr_palloc(pool, sizeof *rejections);

    *rejections = (rpki_rejections_t){.claims.pool = pool, .causes.pool = pool};
    return rejections;
}

static int add_json(const char *text, size_t size, void *buffer)
{
    rpki_buffer_add(buffer, text, size);
    return 0;
}

/* Makes room for an object with that many claims, and starts the claim that they are made from. */
static bool add_cause(rpki_rejections_t *rejections, kind_t kind, const char *uri, json_t *problems,
                      size_t claims, claim_t *claim)
{
    json_t *cause = json_pack("{ss ss ss so}", "kind", kinds[kind].name, "uri", uri, "description",
                              kinds[kind].description, "problems", problems);
    bool fits = cause && rejections->causes.size < MAX_CAUSES_SIZE &&
                rejections->claims.size / sizeof *claim + claims <= MAX_CLAIMS;

    *claim = (claim_t){.cause = (uint32_t)rejections->causes.size, .kind = (uint8_t)kind};
    if (fits) {
        json_dump_callback(cause, add_json, &rejections->causes, JSON_COMPACT);
        rpki_buffer_add(&rejections->causes, "", 1);
    }
    rejections->incomplete |= !fits;
    json_decref(cause);
    return fits;
}

static void add_claim(rpki_rejections_t *rejections, claim_t claim, rpki_family_t family,
                      rpki_range_t range, const rpki_chain_t *issuer)
{
    claim.family = (uint8_t)family;
    claim.range = range;
    claim.foreign = issuer && !rpki_set_contains(issuer->resources.sets[family], range);
    rpki_buffer_add(&rejections->claims, &claim, sizeof claim);
}

static void add_holder(rpki_rejections_t *rejections, kind_t kind, const char *uri,
                       json_t *problems, const rpki_resources_t *held, const rpki_chain_t *issuer)
{
    claim_t claim;

    if (!add_cause(rejections, kind, uri, problems,
                   held->sets[RPKI_IPV4].count + held->sets[RPKI_IPV6].count, &claim))
        return;
    for (rpki_family_t family = RPKI_IPV4; family <= RPKI_IPV6; family++) {
        for (size_t i = 0; i < held->sets[family].count; i++)
            add_claim(rejections, claim, family, held->sets[family].ranges[i], issuer);
    }
}

static void add_roa(rpki_rejections_t *rejections, const char *uri, json_t *problems,
                    const rpki_roa_t *roa, const rpki_chain_t *issuer)
{
    claim_t claim;

    if (!add_cause(rejections, KIND_ROA, uri, problems, roa->prefix_count, &claim))
        return;
    claim.asn = roa->asn;
    for (size_t i = 0; i < roa->prefix_count; i++) {
        claim.max_length = roa->prefixes[i].max_length;
        add_claim(rejections, claim, roa->prefixes[i].family, roa->prefixes[i].range, issuer);
    }
}

/* The walk does not open a file that the manifest leaves out. */
static bool decode_unlisted(const rpki_verdict_t *verdict, rpki_verdict_t *decoded,
                            rpki_profile_t profile, apr_pool_t *pool)
{
    rpki_object_t *object = apr_palloc(pool, sizeof *object);
    rpki_findings_t ignored = rpki_findings_ignored(pool);
    const char *name = rpki_file_name_of(verdict->file);
    const rpki_directory_t *directory = rpki_directory_open_root(
        rpki_format(pool, "%.*s.", (int)(name - verdict->file), verdict->file), pool);

    if (!rpki_object_decode(verdict->type, rpki_directory_try_read(directory, name, pool), object,
                            &ignored))
        return false;
    *decoded = (rpki_verdict_t){.type = object->type, .decoded = true};
    rpki_verdict_fill(decoded, object, profile, pool);
    return true;
}

/* An anchor without a certificate might have held anything. */
static const rpki_resources_t *everything(void)
{
    static const rpki_range_t ipv4 = {.max.low = UINT32_MAX};
    static const rpki_range_t ipv6 = {.max = {UINT64_MAX, UINT64_MAX}};
    static const rpki_resources_t all = {
        {[RPKI_IPV4] = {&ipv4, 1, false}, [RPKI_IPV6] = {&ipv6, 1, false}}};

    return &all;
}

static bool may_yield_vrps(rpki_object_type_t type)
{
    return type == RPKI_OBJECT_ROA || type == RPKI_OBJECT_CERTIFICATE;
}

void rpki_rejections_add(rpki_rejections_t *rejections, const rpki_verdict_t *verdict,
                         const rpki_chain_t *issuer, rpki_profile_t profile, apr_pool_t *scratch)
{
    if (verdict->valid || !may_yield_vrps(verdict->type))
        return;

    rpki_verdict_t contents = *verdict;
    if (rpki_problem_find(verdict->problems, RPKI_RULE_MANIFEST_UNLISTED) &&
        !(decode_unlisted(verdict, &contents, profile, scratch) && may_yield_vrps(contents.type)))
        return;

    const char *uri = rpki_printable(verdict->uri, scratch);
    const rpki_resources_t *above = issuer ? &issuer->resources : everything();
    json_t *problems = rpki_report_problems(verdict->problems, profile);
    if (!contents.decoded) {
        add_holder(rejections, issuer ? KIND_UNDECODABLE : KIND_ANCHOR, uri, problems, above, NULL);
    } else if (contents.type == RPKI_OBJECT_ROA) {
        add_roa(rejections, uri, problems, &contents.roa, issuer);
    } else {
        rpki_resources_t claimed = rpki_resources_resolve(&contents.resources, above);

        add_holder(rejections, issuer ? KIND_CA : KIND_ANCHOR, uri, problems, &claimed, issuer);
    }
}

void rpki_rejections_add_point(rpki_rejections_t *rejections, const rpki_verdict_t *manifest,
                               const rpki_chain_t *ca, rpki_profile_t profile, apr_pool_t *scratch)
{
    json_t *problems = rpki_report_problems(manifest->problems, profile);
    json_t *problem;
    size_t index;

    json_array_foreach(problems, index, problem)
        json_object_set_new(problem, "uri", json_string(rpki_printable(manifest->uri, scratch)));
    add_holder(rejections, KIND_POINT, rpki_printable(ca->uri, scratch), problems, &ca->resources,
               NULL);
}

/* Of two ranges around one prefix, the inner starts later or ends sooner. */
static bool explains_better(const claim_t *a, const claim_t *b)
{
    int order = rpki_number_compare(a->range.min, b->range.min);

    if (a->foreign != b->foreign)
        return b->foreign;
    if ((a->kind == KIND_ROA) != (b->kind == KIND_ROA))
        return a->kind == KIND_ROA;
    if (order == 0)
        order = rpki_number_compare(b->range.max, a->range.max);
    return order != 0 ? order > 0 : a->kind < b->kind;
}

static size_t keep_best(const claim_t **best, size_t count, const claim_t *claim)
{
    size_t place = count;

    for (size_t i = 0; i < count; i++) {
        if (best[i]->cause == claim->cause)
            return count;
    }
    for (; place > 0 && explains_better(claim, best[place - 1]); place--)
        best[place] = best[place - 1];
    best[place] = claim;
    return count < MAX_FOUND ? count + 1 : count;
}

void rpki_rejections_find(const rpki_rejections_t *rejections, uint32_t asn, rpki_family_t family,
                          rpki_range_t prefix, json_t *list)
{
    const claim_t *claims = (const void *)rejections->claims.data;
    int length = rpki_range_prefix_length(family, prefix);
    const claim_t *best[MAX_FOUND + 1];
    size_t count = 0;

    for (size_t i = 0; i < rejections->claims.size / sizeof *claims; i++) {
        const claim_t *claim = &claims[i];

        if (claim->family == family &&
            (claim->kind != KIND_ROA ||
             (claim->asn == asn && asn != 0 && length <= claim->max_length)) &&
            rpki_number_compare(claim->range.min, prefix.min) <= 0 &&
            rpki_number_compare(prefix.max, claim->range.max) <= 0)
            count = keep_best(best, count, claim);
    }
    for (size_t i = 0; i < count; i++)
        json_array_append_new(
            list, json_loads((const char *)rejections->causes.data + best[i]->cause, 0, NULL));
}
