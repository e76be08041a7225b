/* Files of routes, as RIS and bgpdump write them and as people save them. */
#include "t/unit/support.h"

#include "cli/routes/routing.h"

static const rpki_routes_t *routes;

/* What it lists, or the error. */
static const char *read_bytes(rpki_bytes_t contents)
{
    static rpki_error_t error;
    rpki_buffer_t listed = {.pool = test_pool()};

    keep_seed("route_file", contents);
    routes = rpki_route_file_read(contents, test_pool(), &error);
    if (!routes)
        return error.message;

    apr_array_header_t *all = apr_array_make(test_pool(), 1, sizeof(rpki_seen_route_t));
    for (size_t i = 0; i < routes->count; i++)
        APR_ARRAY_PUSH(all, rpki_seen_route_t) = routes->items[i];
    rpki_routes_merge(all, 0);
    for (int i = 0; i < all->nelts; i++) {
        const rpki_seen_route_t *seen = &APR_ARRAY_IDX(all, i, rpki_seen_route_t);
        rpki_buffer_printf(&listed, "%s %u;", rpki_route_describe(&seen->route, test_pool()),
                           seen->peers);
    }
    return rpki_buffer_text(&listed);
}

static const char *read_file(const char *text)
{
    return read_bytes(rpki_bytes_from_text(text));
}

static void every_form_gives_the_same(void **state)
{
    static const char *const files[] = {
        "%\n% a \"comment\", with {1}\n\n1\t10.0.0.0/8\t2\n{1,2}\t2001:db8::/32\t1\n",
        "{1}\t2001:DB8::/32\t1\r\n1\t10.0.0.0/8\t2\r\n",
        "1,10.0.0.0/8,2\n{1,2},2001:db8::/32,1\n",
        "  1   10.0.0.0/8  2\n{1, 2} 2001:db8::/32\n",
        "IP Prefix  Origin AS  Peers\n10.0.0.0/8  1  2\n2001:db8::/32  {1}  1\n",
        "Origin;Prefix;Peer count\n1;10.0.0.0/8;2.0\nPeers;Prefix;AS\n1,00;2001:db8::/32;{1}\n",
        "# Origin,Prefix,Age,Peers\n1,10.0.0.0/8,9,2\n{1},2001:db8::/32,9,1\n",
        "Note,Origin,Prefix,Peers\n\"#1\",1,10.0.0.0/8,2\n# a note\n,{1},2001:db8::/32,1\n",
        "10.0.0.0/8;AS1\n2001:db8::/32;\"{1;2}\"\n10.0.0.0/8;as1\n",
        "\xEF\xBB\xBFRoutes\nPeer AS,PREFIX,Origin AS,Peers\n9,10.0.0.0/8,1,2\n"
        "9,2001:db8::/32,\"{AS1,AS2}\",\n",
        "TABLE_DUMP2|1|B|192.0.2.1|9|10.0.0.0/8|9 {3,4} 1 1|IGP|192.0.2.1|0|0|9:1|NAG||\n"
        "TABLE_DUMP2_AP|1|B|192.0.2.1|9|10.0.0.0/8|77|1|IGP|192.0.2.1|0|0||NAG||\n"
        "TABLE_DUMP|1|B|::1|9|2001:db8::/32|9 {1,2}|IGP|::1|0|0||NAG||\n",
        "TABLE_DUMP2;1;B;::1;9;10.0.0.0/8;9 1;IGP\n;;;\nTABLE_DUMP2;1;B;::2;1;10.0.0.0/8;1;IGP\n"
        "\"TABLE_DUMP2\";1;B;::1;9;2001:db8::/32;\"9 {1,2}\";IGP\n",
        "# updates\nBGP4MP|1|STATE|192.0.2.1|9|3|2\nBGP4MP|1|W|192.0.2.1|9|11.0.0.0/8\n"
        "BGP4MP_ET|1.5|A|192.0.2.1|1|10.0.0.0/8||IGP\n"
        "bgp4mp|1|a|192.0.2.1|1|10.0.0.0/8|(65001 65002)|igp\n"
        "BGP4MP_AP|1|A|::1|9|2001:db8::/32|5|9 {1}|IGP\n",
    };

    (void)state;
    for (size_t i = 0; i < RPKI_COUNT(files); i++)
        assert_string_equal(read_file(files[i]),
                            "10.0.0.0/8 from AS1 2;2001:db8::/32 from an AS set 1;");
}

static void doubt_is_refused_with_the_line_and_the_cause(void **state)
{
    static const char *const cases[][2] = {
        {"% nothing\n", "the file is empty"},
        {"origin,prefix\n", "the file has no route"},
        {"<html>\n", "line 1: expected a RIS whois dump"},
        {"%\n1\t10.0.0.0/8\t2\n1\t10.0.0\n", "line 3: \"10.0.0\" is not a prefix"},
        {"1\t10.0.0.0/8\n{1,2\t10.0.0.0/8\n", "line 2: \"{1,2\" is not an AS number"},
        {"#N/A,10.0.0.0/8\n1,::/0\n", "line 1"},
        {"note,origin,prefix\n#1,1,::/0\n", "line 2: '#1' could start a comment or a row"},
        {"prefix note origin\n::/0 rack 2 1\n", "line 1: spaces do not show"},
        {"1\t10.0.0.1/8\n", "host bits"},
        {"TABLE_DUMP2|1|B|::1|9|10.0.0.0/8|9 644", "line 1: the line is cut short"},
        {"TABLE_DUMP2|1|B|::1|9|10.0.0.0/8|9|IGP\n1,::/0\n", "line 2: expected a line of bgpdump"},
    };

    (void)state;
    for (size_t i = 0; i < RPKI_COUNT(cases); i++)
        assert_contains(read_file(cases[i][0]), cases[i][1]);
    assert_contains(read_bytes(RPKI_BYTES_OF("\x65\x53\xF1\0\0\15\0\1\0\0\0\0")), "an MRT file");
}

static void doubtful_counts_of_peers_are_noticed(void **state)
{
    static const char *const cases[][2] = {
        {"as,prefix,peers\n1,::/0,2\n1,::/0,\"1,203\"\n", "line 3: the count of peers \"1,203\""},
        {"as;prefix;peers\n1;::/0;1.000\n", "\"1.000\" is not a plain number"},
        {"as;prefix;peers\n1;::/0;99999999999\n", "is not a plain number"},
        {"as,prefix,peers\n1,::/0,\n1,::/0,2\n", "line 2: the count of peers is missing"},
        {"1,::/0,1,203\n", "line 1: a number without a heading"},
        {"as prefix peers\n1 ::/0 1 203\n", "line 2: a number without a heading"},
        {"as prefix note peers\n1 ::/0 rack 2 300\n", "line 1: spaces do not show"},
        {"as,prefix,peer,peers\n1,::/0,1,300\n", "line 1: both 'peer' and 'peers'"},
    };

    (void)state;
    for (size_t i = 0; i < RPKI_COUNT(cases); i++) {
        assert_contains(read_file(cases[i][0]), "::/0 from AS1");
        assert_true(routes->counts_peers);
        assert_contains(routes->peers_doubt.message, cases[i][1]);
    }
    assert_string_equal(read_file("as,prefix,peer id\n1,::/0,3\n"), "::/0 from AS1 1;");
    assert_false(routes->counts_peers);
    assert_string_equal(read_file("as prefix peer count\n1 ::/0 3\n"), "::/0 from AS1 3;");
    assert_string_equal(routes->peers_doubt.message, "");
}

static void a_dump_without_its_end_is_noticed(void **state)
{
    (void)state;
    read_file("% This file was generated at noon.\n1\t::/0\t1\n");
    assert_true(routes->cut_short);
    read_file("% This file was generated at noon.\n1\t::/0\t1\n% End of dump\n");
    assert_false(routes->cut_short);
}

/* As `cat` makes of the dumps of IPv4 and IPv6. Each member is one stored block. */
static void gzipped_files_may_be_joined(void **state)
{
    static const char joined[] = "\37\213\10\0\0\0\0\0\4\3\1\15\0\362\377"
                                 "1,10.0.0.0/8\n"
                                 "\151\200\60\127\15\0\0\0"
                                 "\37\213\10\0\0\0\0\0\4\3\1\7\0\370\377"
                                 "2,::/0\n"
                                 "\232\310\173\252\7\0\0\0";
    rpki_bytes_t contents = {(const uint8_t *)joined, sizeof joined - 1};

    (void)state;
    assert_string_equal(read_bytes(contents), "10.0.0.0/8 from AS1 1;::/0 from AS2 1;");
    contents.size--;
    assert_contains(read_bytes(contents), "cut short");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_form_gives_the_same),
        cmocka_unit_test(doubt_is_refused_with_the_line_and_the_cause),
        cmocka_unit_test(doubtful_counts_of_peers_are_noticed),
        cmocka_unit_test(a_dump_without_its_end_is_noticed),
        cmocka_unit_test(gzipped_files_may_be_joined),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
