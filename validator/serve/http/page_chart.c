#include "validator/serve/http/page_chart.h"

typedef struct {
    const rpki_recent_run_t *runs;
    size_t count;
    size_t least;
    size_t most;
} chart_t;

/* In percentages, so that it takes any width and its dots stay round. */
static void add_point(rpki_html_t *html, const chart_t *chart, size_t index, const char *x,
                      const char *y)
{
    double across = chart->count > 1 ? (double)index / (double)(chart->count - 1) : 0.5;
    double down = chart->most > chart->least ? (double)(chart->most - chart->runs[index].vrps) /
                                                   (double)(chart->most - chart->least)
                                             : 0.5;

    rpki_buffer_printf(&html->text, " %s=\"%.1f%%\" %s=\"%.1f%%\"", x, 2 + 96 * across, y,
                       10 + 80 * down);
}

static void add_scale(rpki_html_t *html, const chart_t *chart)
{
    rpki_html_markup(html, "<div><small>");
    rpki_html_number(html, chart->most);
    if (chart->least < chart->most) {
        rpki_html_markup(html, "</small><small>");
        rpki_html_number(html, chart->least);
    }
    rpki_html_markup(html, "</small></div>\n");
}

void rpki_page_add_chart(rpki_html_t *html, const rpki_recent_run_t *runs, size_t count)
{
    chart_t chart = {runs, count, SIZE_MAX, 0};
    size_t failed = 0;

    for (size_t i = 0; i < count; i++) {
        chart.least = runs[i].vrps < chart.least ? runs[i].vrps : chart.least;
        chart.most = runs[i].vrps > chart.most ? runs[i].vrps : chart.most;
        failed += runs[i].failed;
    }
    rpki_html_markup(html, "<figure class=\"chart\">");
    add_scale(html, &chart);
    rpki_html_markup(html, "<svg role=\"img\" aria-label=\"VRPs after each run\">\n");
    for (size_t i = 1; i < count; i++) {
        rpki_html_markup(html, "<line");
        add_point(html, &chart, i - 1, "x1", "y1");
        add_point(html, &chart, i, "x2", "y2");
        rpki_html_markup(html, "/>\n");
    }
    for (size_t i = 0; i < count; i++) {
        rpki_html_markup(html,
                         runs[i].failed ? "<circle class=\"bad\" r=\"5\"" : "<circle r=\"3\"");
        add_point(html, &chart, i, "cx", "cy");
        rpki_html_text(html, "><title>", rpki_time_format(runs[i].ended, html->pool), ": ");
        rpki_html_number(html, runs[i].vrps);
        rpki_html_markup(html, runs[i].failed ? " VRPs, failed" : " VRPs");
        rpki_html_markup(html, "</title></circle>\n");
    }
    rpki_buffer_printf(&html->text, "</svg><figcaption><small>%zu %s since %s", count,
                       count == 1 ? "run" : "runs", rpki_time_format(runs[0].ended, html->pool));
    if (failed > 0)
        rpki_buffer_printf(&html->text, "; <span class=\"bad\">%zu failed</span>", failed);
    rpki_html_markup(html, "</small></figcaption></figure>\n");
}
