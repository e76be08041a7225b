#include "httpd/process.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The fields of /proc/PID/stat, numbered as in proc(5). */
enum {
    STATE_FIELD = 3,
    START_TIME_FIELD = 22
};

static bool read_stat(int64_t pid, char *state, uint64_t *start_time)
{
    char path[64];
    char line[1024];
    (void)snprintf(path, sizeof(path), "/proc/%" PRId64 "/stat", pid);
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    /* The second field is a name in parentheses, which may itself hold any character. */
    const char *name_end = fgets(line, sizeof(line), file) ? strrchr(line, ')') : NULL;
    (void)fclose(file);

    const char *space = name_end ? strchr(name_end, ' ') : NULL;
    if (space)
        *state = space[1];
    for (int field = STATE_FIELD; space && field < START_TIME_FIELD; field++)
        space = strchr(space + 1, ' ');
    if (space)
        *start_time = strtoull(space, NULL, 10);
    return space != NULL;
}

rpki_process_t rpki_process_self(void)
{
    rpki_process_t self = {.pid = getpid()};
    char state;
    (void)read_stat(self.pid, &state, &self.start_time);
    return self;
}

bool rpki_process_gone(rpki_process_t process)
{
    if (kill((pid_t)process.pid, 0) != 0 && errno == ESRCH)
        return true;

    char state;
    uint64_t start_time;
    if (!read_stat(process.pid, &state, &start_time))
        return false;
    /* A killed worker stays a zombie until httpd's parent next looks, up to a second later. */
    return state == 'Z' || (process.start_time != 0 && start_time != process.start_time);
}
