#include "validator/serve/http/page_route.h"

#include <string.h>

#include <apr_strings.h>

#include "lib/base/text.h"
#include "validator/serve/state/run_record.h"
#include "validator/serve/state/validity.h"

static void add_cause(rpki_html_t *html, const json_t *cause)
{
    const json_t *problems = json_object_get(cause, "problems");

    rpki_html_text(html, "<li>", rpki_json_text(cause, "description"), ".");
    if (*rpki_json_text(cause, "uri"))
        rpki_html_text(html, "<div><code>", rpki_json_text(cause, "uri"), "</code></div>");
    for (size_t i = 0; i < json_array_size(problems); i++) {
        const json_t *problem = json_array_get(problems, i);
        bool is_error = strcmp(rpki_json_text(problem, "severity"), "error") == 0;

        rpki_html_markup(html, "<p>");
        rpki_html_badge(html, is_error ? RPKI_TONE_BAD : RPKI_TONE_NOTICE,
                        rpki_json_text(problem, "rule"));
        rpki_html_text(html, "", rpki_json_text(problem, "message"), "");
        rpki_html_text(html, "<small>", rpki_json_text(problem, "reference"), "");
        if (*rpki_json_text(problem, "uri"))
            rpki_html_text(html, ", in ", rpki_json_text(problem, "uri"), "");
        rpki_html_markup(html, "</small></p>");
    }
    rpki_html_markup(html, "</li>\n");
}

static void add_vrps(rpki_html_t *html, const json_t *vrps)
{
    static const char *const headings[] = {"Covering VRP", "AS", "Fit", NULL};
    static const struct {
        const char *key;
        const char *text;
        rpki_tone_t tone;
    } fits[] = {{"matched", "matches", RPKI_TONE_GOOD},
                {"unmatched_as", "another AS", RPKI_TONE_NOTICE},
                {"unmatched_length", "route too long", RPKI_TONE_NOTICE}};

    rpki_html_begin_table(html, headings);
    for (size_t fit = 0; fit < RPKI_COUNT(fits); fit++) {
        const json_t *list = json_object_get(vrps, fits[fit].key);

        for (size_t i = 0; i < json_array_size(list); i++) {
            const json_t *vrp = json_array_get(list, i);

            rpki_html_text(html, "<tr><th>", rpki_json_text(vrp, "prefix"), "");
            rpki_html_text(html, "<small>up to /", rpki_json_text(vrp, "max_length"),
                           "</small></th>");
            rpki_html_text(html, "<td>", rpki_json_text(vrp, "asn"), "</td><td>");
            rpki_html_badge(html, fits[fit].tone, fits[fit].text);
            rpki_html_markup(html, "</td></tr>\n");
        }
    }
    rpki_html_end_table(html);
}

static void add_answer(rpki_html_t *html, const rpki_snapshot_t *snapshot,
                       const rpki_route_t *route)
{
    static const rpki_tone_t tones[] = {[RPKI_ROUTE_NOT_FOUND] = RPKI_TONE_NOTICE,
                                        [RPKI_ROUTE_INVALID] = RPKI_TONE_BAD,
                                        [RPKI_ROUTE_VALID] = RPKI_TONE_GOOD};
    rpki_route_state_t state =
        rpki_route_validate(snapshot->indexes[RPKI_SERVED], route, NULL, NULL);
    json_t *answer = rpki_validity_by_snapshot(snapshot, route, html->pool);
    const json_t *validity = rpki_validity_of(answer);
    const json_t *why = json_object_get(validity, "why");

    rpki_html_markup(html, "<div id=\"answer\"><p>");
    rpki_html_badge(html, tones[state], rpki_route_state_name(state));
    rpki_html_text(html, "", rpki_json_text(validity, "description"), ".</p>\n");
    if (json_array_size(why) > 0) {
        rpki_html_markup(html, "<ul class=\"warnings\" aria-label=\"Why\">\n");
        for (size_t i = 0; i < json_array_size(why); i++)
            add_cause(html, json_array_get(why, i));
        rpki_html_markup(html, "</ul>\n");
    } else if (state != RPKI_ROUTE_VALID) {
        rpki_html_note(html, "No rejected ROA or failed CA concerns this route.");
    }
    if (state != RPKI_ROUTE_NOT_FOUND)
        add_vrps(html, json_object_get(validity, "VRPs"));
    rpki_html_markup(html, "</div>\n");
    json_decref(answer);
}

void rpki_page_add_route(rpki_html_t *html, const rpki_status_t *status, const char *asn,
                         const char *prefix)
{
    bool asked = asn || prefix;
    rpki_error_t error = {0};
    rpki_route_t route;

    asn = rpki_trim(apr_pstrdup(html->pool, asn ? asn : ""));
    prefix = rpki_trim(apr_pstrdup(html->pool, prefix ? prefix : ""));
    rpki_html_section(html, "route", "Check a route");
    rpki_html_text(html,
                   "<form action=\"#route\"><input class=\"short\" name=\"asn\" required "
                   "aria-label=\"Origin AS\" placeholder=\"AS64496\" value=\"",
                   asn, "\">");
    rpki_html_text(html,
                   "<input name=\"prefix\" required aria-label=\"Prefix\" "
                   "placeholder=\"192.0.2.0/24\" value=\"",
                   prefix, "\"><button>Check</button></form>\n");
    if (!asked)
        return;
    if (!rpki_route_parse(asn, prefix, &route, &error))
        rpki_html_text(html, "<p id=\"answer\" class=\"bad\">", error.message, "</p>\n");
    else if (!rpki_status_has_data(status))
        rpki_html_markup(html, "<p id=\"answer\">No validation has succeeded yet.</p>\n");
    else
        add_answer(html, status->snapshot, &route);
}
