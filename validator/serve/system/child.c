#include "validator/serve/system/child.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    RESULT_DESCRIPTOR = STDERR_FILENO + 1,
    EXIT_WITH_ERROR = 75, /* the result is the error record */
    RUNNING = -1,
    GRACE_STEPS = 200,
    STEP_MICROSECONDS = 10000
};

/* libevent's handlers would pass the child's signals to the parent's loop. */
static void reset_signals(const sigset_t *mask)
{
    signal(SIGTERM, SIG_DFL);
    signal(SIGINT, SIG_DFL);
    signal(SIGCHLD, SIG_DFL);
    signal(SIGHUP, SIG_IGN); /* sent by name, it reaches the child too */
    sigprocmask(SIG_SETMASK, mask, NULL);
}

static _Noreturn void be_child(int result, pid_t parent, rpki_child_work_t *work, void *context)
{
    rpki_error_t error = {0};

    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != parent || dup2(result, RESULT_DESCRIPTOR) < 0)
        _exit(1);
    closefrom(RESULT_DESCRIPTOR + 1);
    fcntl(RESULT_DESCRIPTOR, F_SETFD, FD_CLOEXEC);

    bool done = work(context, RESULT_DESCRIPTOR, &error);
    fflush(stdout);
    if (done)
        _exit(0);
    _exit(pwrite(RESULT_DESCRIPTOR, &error, sizeof error, 0) == sizeof error ? EXIT_WITH_ERROR : 1);
}

bool rpki_child_start(rpki_child_t *child, rpki_child_work_t *work, void *context,
                      rpki_error_t *error)
{
    int result = memfd_create("validation", MFD_CLOEXEC);
    pid_t parent = getpid();
    sigset_t all, mask;

    if (result < 0)
        return rpki_fail_system(error, errno, "cannot make a file for the result");
    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, &mask);

    pid_t pid = fork();
    int cause = errno;
    if (pid == 0) {
        reset_signals(&mask);
        be_child(result, parent, work, context);
    }
    sigprocmask(SIG_SETMASK, &mask, NULL);
    if (pid < 0) {
        close(result);
        return rpki_fail_system(error, cause, "cannot start a process");
    }
    *child = (rpki_child_t){pid, result, RUNNING};
    return true;
}

bool rpki_child_has_ended(rpki_child_t *child)
{
    int status;

    for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG)) > 0;) {
        if (pid == child->pid)
            child->status = status;
    }
    return child->pid != 0 && child->status != RUNNING;
}

bool rpki_child_succeeded(const rpki_child_t *child, rpki_error_t *error)
{
    int status = child->status;

    if (WIFSIGNALED(status))
        return rpki_fail(error, "its process was ended by signal %d (%s)", WTERMSIG(status),
                         strsignal(WTERMSIG(status)));
    if (WEXITSTATUS(status) == 0)
        return lseek(child->result, 0, SEEK_SET) == 0 ||
               rpki_fail_system(error, errno, "cannot read its result");
    if (WEXITSTATUS(status) != EXIT_WITH_ERROR ||
        pread(child->result, error, sizeof *error, 0) != sizeof *error)
        return rpki_fail(error, "its process ended with status %d", WEXITSTATUS(status));
    error->message[sizeof error->message - 1] = '\0';
    return false;
}

static bool ends_soon_after(rpki_child_t *child, int signal_number)
{
    kill(child->pid, signal_number);
    kill(child->pid, SIGCONT);
    for (int step = 0; step < GRACE_STEPS && !rpki_child_has_ended(child); step++)
        usleep(STEP_MICROSECONDS);
    return rpki_child_has_ended(child);
}

void rpki_child_finish(rpki_child_t *child)
{
    if (child->pid == 0)
        return;
    /* On SIGTERM it waits for the programs that it started. */
    if (!rpki_child_has_ended(child) && !ends_soon_after(child, SIGTERM))
        ends_soon_after(child, SIGKILL);
    close(child->result);
    child->pid = 0;
}
