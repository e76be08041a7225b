/* Whole files, and the errors that name them. */
#include "t/unit/support.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/file.h"
#include "lib/base/text.h"

static const char *in(const char *folder, const char *name)
{
    return rpki_format(test_pool(), "%s/%s", folder, name);
}

static void write_text(const char *path, const char *text)
{
    rpki_error_t error;

    assert_true(rpki_file_replace(path, rpki_bytes_from_text(text), 0640, test_pool(), &error));
}

static const char *read_text(const char *path)
{
    rpki_bytes_t contents;
    rpki_error_t error;

    assert_true(rpki_file_read(path, SIZE_MAX, &contents, test_pool(), &error));
    return (const char *)contents.data;
}

static void replacing_leaves_the_old_file_whole_for_its_readers(void **state)
{
    const char *folder = test_folder();
    struct stat status;

    (void)state;
    write_text(in(folder, "file"), "old");
    assert_int_equal(link(in(folder, "file"), in(folder, "held")), 0);
    assert_int_equal(symlink("file", in(folder, "link")), 0);
    write_text(in(folder, "link"), "new");

    assert_string_equal(read_text(in(folder, "file")), "new");
    assert_string_equal(read_text(in(folder, "held")), "old");
    assert_int_equal(stat(in(folder, "file"), &status), 0);
    assert_int_equal(status.st_mode & 0777, 0640);
}

static void pipes_are_written_and_read(void **state)
{
    int ends[2];

    (void)state;
    assert_int_equal(pipe(ends), 0);
    write_text(rpki_format(test_pool(), "/dev/fd/%d", ends[1]), "through");
    close(ends[1]);
    assert_string_equal(read_text(rpki_format(test_pool(), "/dev/fd/%d", ends[0])), "through");
    close(ends[0]);
}

static void reading_stops_at_the_limit(void **state)
{
    const char *path = in(test_folder(), "file");
    rpki_bytes_t contents;
    rpki_error_t error;

    (void)state;
    write_text(path, "12345");
    assert_true(rpki_file_read(path, 5, &contents, test_pool(), &error));
    assert_false(rpki_file_read(path, 4, &contents, test_pool(), &error));
    assert_int_equal(error.code, EFBIG);
    assert_false(rpki_file_read("/dev/zero", 1000000, &contents, test_pool(), &error));
    assert_string_equal(error.message, "/dev/zero is larger than the limit of 1000000 bytes");
}

static void errors_keep_their_cause(void **state)
{
    const char *long_path = rpki_format(test_pool(), "/absent/%02000d", 0);
    rpki_bytes_t contents = {0};
    rpki_error_t error;

    (void)state;
    assert_false(rpki_file_replace("/absent/file", contents, 0600, test_pool(), &error));
    rpki_fail_within(&error, "step %d", 2);
    assert_string_equal(error.message,
                        "step 2: cannot write /absent/file: No such file or directory");
    assert_int_equal(error.code, ENOENT);

    assert_false(rpki_file_read(long_path, 1, &contents, test_pool(), &error));
    assert_contains(error.message, "0: No such file or directory");
}

static void removing_a_tree_follows_no_link(void **state)
{
    const char *outside = test_folder();
    const char *tree = test_folder();
    rpki_error_t error;

    (void)state;
    write_text(in(outside, "file"), "kept");
    assert_int_equal(mkdir(in(tree, "inner"), 0700), 0);
    assert_int_equal(symlink(outside, in(tree, "inner/link")), 0);

    assert_true(rpki_remove_tree(tree, &error));
    assert_int_equal(access(tree, F_OK), -1);
    assert_string_equal(read_text(in(outside, "file")), "kept");
    assert_true(rpki_remove_tree(tree, &error));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(replacing_leaves_the_old_file_whole_for_its_readers),
        cmocka_unit_test(pipes_are_written_and_read),
        cmocka_unit_test(reading_stops_at_the_limit),
        cmocka_unit_test(errors_keep_their_cause),
        cmocka_unit_test(removing_a_tree_follows_no_link),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
