/* `show`: decodes objects and prints their fields. */
#include "lib/base/file.h"
#include "lib/base/pool.h"
#include "lib/base/saved_file.h"
#include "lib/base/text.h"
#include "validator/command/command.h"
#include "validator/report/complain.h"
#include "validator/report/describe.h"
#include "validator/report/report.h"

enum {
    VALUE_COLUMN = 28
};

/* An object in a list takes one line. */
static void print_value(json_t *value)
{
    const char *separator = "";
    const char *key;
    json_t *member;

    if (json_is_string(value))
        fputs(json_string_value(value), stdout);
    else if (!json_is_object(value))
        json_dumpf(value, stdout, JSON_ENCODE_ANY);
    json_object_foreach(value, key, member)
    {
        printf("%s%s ", separator, key);
        print_value(member);
        separator = "  ";
    }
}

static void print_list(json_t *list)
{
    size_t index;
    json_t *item;

    if (json_array_size(list) == 0)
        fputs("none", stdout);
    json_array_foreach(list, index, item)
    {
        if (index > 0)
            printf("\n%*s", VALUE_COLUMN, "");
        print_value(item);
    }
}

static void print_fields(json_t *fields, int indent)
{
    const char *key;
    json_t *value;

    json_object_foreach(fields, key, value)
    {
        int column = printf("%*s%s:", indent, "", key);

        if (json_is_object(value)) {
            putchar('\n');
            print_fields(value, indent + 2);
            continue;
        }
        printf("%*s", VALUE_COLUMN - column, "");
        (json_is_array(value) ? print_list : print_value)(value);
        putchar('\n');
    }
}

/* The bytes decide the type. If they make no sense, the name says what the error is about. */
static bool decode(const char *path, rpki_bytes_t contents, rpki_object_t *object, apr_pool_t *pool,
                   rpki_error_t *error)
{
    if (rpki_object_parse(RPKI_OBJECT_UNKNOWN, contents, object, pool, error))
        return true;
    return object->type == RPKI_OBJECT_UNKNOWN &&
           rpki_object_parse(rpki_object_type_by_name(path), contents, object, pool, error);
}

static rpki_exit_t show_file(const char *path, bool as_json, bool *first, apr_pool_t *pool)
{
    rpki_bytes_t contents;
    rpki_object_t object;
    rpki_error_t error;

    if (!rpki_file_read(path, RPKI_MAX_OBJECT_SIZE, &contents, pool, &error)) {
        rpki_complain(pool, "%s", error.message);
        return RPKI_EXIT_TROUBLE;
    }
    if (!rpki_der_or_pem(contents, &contents, pool, &error) ||
        !decode(path, contents, &object, pool, &error)) {
        rpki_complain(pool, "cannot decode %s: %s", path, error.message);
        return RPKI_EXIT_INVALID;
    }

    rpki_hash_t hash = rpki_sha256(contents);
    json_t *fields = json_pack("{ss ss}", "file", rpki_printable(path, pool), "sha256",
                               rpki_hex(RPKI_BYTES_OF(hash.bytes), pool));
    rpki_describe(&object, fields, pool);
    if (as_json) {
        rpki_report_line(stdout, fields);
        return RPKI_EXIT_VALID;
    }
    if (!*first)
        putchar('\n');
    *first = false;
    print_fields(fields, 0);
    json_decref(fields);
    return RPKI_EXIT_VALID;
}

rpki_exit_t rpki_command_show(const rpki_invocation_t *invocation)
{
    apr_pool_t *scratch = rpki_pool_create(invocation->pool);
    rpki_exit_t worst = RPKI_EXIT_VALID;
    bool first = true;

    for (int i = 0; i < invocation->files->nelts; i++) {
        rpki_exit_t status = show_file(APR_ARRAY_IDX(invocation->files, i, const char *),
                                       invocation->flags[RPKI_FLAG_JSON] != NULL, &first, scratch);

        if (status > worst)
            worst = status;
        apr_pool_clear(scratch);
    }
    return worst;
}
