/* Whether the owner of a client lock is still there. */
#include <sys/wait.h>
#include <unistd.h>

#include "httpd/process.h"
#include "t/unit/support.h"

static void a_reused_pid_is_not_the_same_process(void **state)
{
    (void)state;
    rpki_process_t process = rpki_process_self();
    assert_int_not_equal(process.start_time, 0);
    assert_false(rpki_process_gone(process));
    process.start_time++;
    assert_true(rpki_process_gone(process));
}

static void a_process_is_gone_before_it_is_reaped(void **state)
{
    (void)state;
    pid_t pid = fork();
    if (pid == 0)
        _exit(0);
    rpki_process_t process = {.pid = pid};
    siginfo_t ending;
    assert_int_equal(waitid(P_PID, (id_t)pid, &ending, WEXITED | WNOWAIT), 0);
    assert_true(rpki_process_gone(process));
    assert_int_equal(waitpid(pid, NULL, 0), pid);
    assert_true(rpki_process_gone(process));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reused_pid_is_not_the_same_process),
        cmocka_unit_test(a_process_is_gone_before_it_is_reaped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
