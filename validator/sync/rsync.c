#include "validator/sync/rsync.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include <apr_file_io.h>

#include "lib/base/file.h"
#include "lib/base/text.h"
#include "validator/sync/host.h"

enum {
    TICK_MILLISECONDS = 10,
    GRACE_SECONDS = 2, /* between SIGTERM and SIGKILL */
    BLOCK_SIZE = 4096, /* the least that a file or directory costs */
    EXIT_SOCKET = 10,  /* rsync's exit values */
    EXIT_SILENCE = 30,
    EXIT_NO_ANSWER = 35
};

/* The start of the line that is being read from one of rsync's outputs. */
typedef struct {
    char text[256];
    size_t length;
} line_t;

typedef struct {
    const rpki_sync_options_t *options;
    double deadline;
    pid_t pid;
    struct pollfd pipes[2]; /* standard output and standard error */
    line_t lines[2];
    line_t complaint; /* the first line of standard error */
    uint64_t size;
    int status;
} transfer_t;

/* Without the variables that make rsync run a shell or reveal a password, and never prompting. */
static char **make_environment(apr_pool_t *pool)
{
    apr_array_header_t *variables = apr_array_make(pool, 64, sizeof(char *));
    for (char **variable = environ; *variable; variable++) {
        if (strncmp(*variable, "RSYNC_", 6) != 0 || strncmp(*variable, "RSYNC_PROXY=", 12) == 0)
            APR_ARRAY_PUSH(variables, char *) = *variable;
    }
    APR_ARRAY_PUSH(variables, const char *) = "RSYNC_PASSWORD=";
    APR_ARRAY_PUSH(variables, char *) = NULL;
    return (char **)variables->elts;
}

static void close_pipe(struct pollfd *pipe)
{
    if (pipe->fd >= 0)
        close(pipe->fd);
    pipe->fd = -1;
}

/* Returns 0 or an errno value. */
static int start(transfer_t *transfer, const char *const *arguments, apr_pool_t *pool)
{
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    int ends[2][2] = {{-1, -1}, {-1, -1}};
    int status = 0;
    for (int i = 0; i < 2; i++) {
        if (pipe2(ends[i], O_CLOEXEC) != 0)
            status = errno;
        else
            posix_spawn_file_actions_adddup2(&actions, ends[i][1], STDOUT_FILENO + i);
        transfer->pipes[i] = (struct pollfd){.fd = ends[i][0], .events = POLLIN};
    }
    if (status == 0)
        status = posix_spawnp(&transfer->pid, arguments[0], &actions, NULL,
                              (char *const *)arguments, make_environment(pool));
    posix_spawn_file_actions_destroy(&actions);
    for (int i = 0; i < 2; i++)
        close_pipe(&(struct pollfd){.fd = ends[i][1]});
    return status;
}

/* rsync lists every entry of the module, changed or not, as "SIZE CHANGES". */
static void count_entry(transfer_t *transfer, const char *line)
{
    if (strstr(line, "*deleting"))
        return;
    uint64_t size = strtoull(line, NULL, 10);
    if (size > transfer->options->max_object_size)
        size = 0; /* skipped */
    transfer->size += size > BLOCK_SIZE ? size : BLOCK_SIZE;
}

static void read_pipe(transfer_t *transfer, int which)
{
    char chunk[4096];
    ssize_t count = read(transfer->pipes[which].fd, chunk, sizeof chunk);
    if (count == 0 || (count < 0 && errno != EINTR))
        close_pipe(&transfer->pipes[which]);

    line_t *line = &transfer->lines[which];
    for (ssize_t i = 0; i < count; i++) {
        if (chunk[i] != '\n') {
            if (line->length < sizeof line->text - 1)
                line->text[line->length++] = chunk[i];
            continue;
        }
        line->text[line->length] = '\0';
        if (which == 0)
            count_entry(transfer, line->text);
        else if (transfer->complaint.length == 0)
            transfer->complaint = *line;
        line->length = 0;
    }
}

/* Takes in what rsync has written, and says whether it has ended. */
static bool has_ended(transfer_t *transfer, bool drain)
{
    if (poll(transfer->pipes, 2, TICK_MILLISECONDS) > 0) {
        for (int i = 0; i < 2; i++) {
            if (transfer->pipes[i].revents)
                read_pipe(transfer, i);
        }
    }
    if (drain && (transfer->pipes[0].fd >= 0 || transfer->pipes[1].fd >= 0))
        return false;
    return waitpid(transfer->pid, &transfer->status, WNOHANG) != 0;
}

/* SIGTERM lets rsync end its own child and remove its temporary file. */
static void stop(transfer_t *transfer)
{
    kill(transfer->pid, SIGTERM);
    double deadline = rpki_monotonic_seconds() + GRACE_SECONDS;
    while (!has_ended(transfer, false)) {
        if (rpki_monotonic_seconds() > deadline)
            kill(transfer->pid, SIGKILL);
    }
}

static bool is_oversized(const transfer_t *transfer)
{
    return transfer->size > transfer->options->max_module_size;
}

static bool supervise(transfer_t *transfer, apr_pool_t *pool, rpki_error_t *error)
{
    bool ended = false;
    while (!ended && !is_oversized(transfer) && rpki_monotonic_seconds() < transfer->deadline)
        ended = has_ended(transfer, true);
    if (!ended)
        stop(transfer);

    if (is_oversized(transfer))
        return rpki_fail(error, "the module is larger than %" PRIu64 " bytes (--sync-max-size)",
                         transfer->options->max_module_size);
    if (!ended)
        return rpki_fail(error,
                         "not finished after %" PRId64 " s (--sync-timeout, --sync-deadline)",
                         transfer->options->timeout);
    if (WIFSIGNALED(transfer->status))
        return rpki_fail(error, "rsync was ended by signal %d", WTERMSIG(transfer->status));
    int value = WEXITSTATUS(transfer->status);
    bool down = value == EXIT_SOCKET || value == EXIT_SILENCE || value == EXIT_NO_ANSWER;
    return value == 0 ||
           rpki_fail_code(error, down ? RPKI_RSYNC_HOST_DOWN : 0, "rsync exited with %d: %s", value,
                          rpki_printable(transfer->complaint.text, pool));
}

static bool run(transfer_t *transfer, const char *const *arguments, apr_pool_t *pool,
                rpki_error_t *error)
{
    int status = start(transfer, arguments, pool);
    bool ok = status == 0 ? supervise(transfer, pool, error)
                          : rpki_fail_system(error, status, "cannot run %s", arguments[0]);
    for (int i = 0; i < 2; i++)
        close_pipe(&transfer->pipes[i]);
    return ok;
}

bool rpki_rsync_probe(const rpki_sync_options_t *options, apr_pool_t *pool, rpki_error_t *error)
{
    rpki_sync_options_t lenient = RPKI_SYNC_DEFAULTS;
    transfer_t transfer = {&lenient, .deadline = rpki_monotonic_seconds() + RPKI_MINUTE};
    return run(&transfer, (const char *[]){options->program, "--version", NULL}, pool, error);
}

/* With neither --links nor --devices, only files and directories arrive. */
static bool copy(transfer_t *transfer, const char *source, const char *destination,
                 apr_pool_t *pool, rpki_error_t *error)
{
    const char *arguments[] = {
        transfer->options->program,
        "--recursive",
        "--times",
        "--omit-dir-times",
        "--delete",
        "--chmod=D755,F644",
        "--exclude=.*",
        "--no-motd",
        "--contimeout=15",
        "--timeout=60",
        rpki_format(pool, "--max-size=%zu", transfer->options->max_object_size),
        "-ii",
        "--no-human-readable",
        "--out-format=%l %i",
        "--",
        source,
        destination,
        NULL,
    };
    return run(transfer, arguments, pool, error);
}

bool rpki_rsync_fetch(const rpki_sync_options_t *options, const char *authority, const char *module,
                      apr_pool_t *pool, rpki_error_t *error)
{
    apr_array_header_t *addresses =
        rpki_host_resolve(authority, options->allow_private_hosts, pool, error);
    if (!addresses) {
        error->code = RPKI_RSYNC_HOST_DOWN;
        return false;
    }
    const char *host_directory = rpki_format(pool, "%s/%s", options->mirror, authority);
    apr_status_t status = apr_dir_make_recursive(host_directory, APR_FPROT_OS_DEFAULT, pool);
    if (status != APR_SUCCESS)
        return rpki_fail_system(error, status, "cannot create %s", host_directory);

    const char *destination = rpki_format(pool, "%s/%s", host_directory, module);
    double deadline = rpki_monotonic_seconds() + (double)options->timeout;
    for (int i = 0; i < addresses->nelts; i++) {
        const char *address = APR_ARRAY_IDX(addresses, i, const char *);
        transfer_t transfer = {options, .deadline = deadline};
        if (copy(&transfer, rpki_format(pool, "rsync://%s/%s/", address, module), destination, pool,
                 error))
            return true;
        /* Otherwise each run could add as much again before it was stopped. */
        if (is_oversized(&transfer))
            rpki_remove_tree(destination, &(rpki_error_t){0});
        if (error->code != RPKI_RSYNC_HOST_DOWN || rpki_monotonic_seconds() >= deadline)
            break;
    }
    return false;
}
