#include "store/regions.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "lib/base/error.h"

#define REGION_PREFIX "/__db.00"

/* No less than each can grow to: the environment, the log and the cache. */
static const off_t region_sizes[] = {2 * RPKI_MEBIBYTE, RPKI_MEBIBYTE,
                                     RPKI_CACHE_SIZE + RPKI_CACHE_SIZE / 2};

int rpki_regions_check_room(const char *home)
{
    struct statvfs disk;
    if (statvfs(home, &disk) != 0)
        return errno;
    unsigned long long needed = 0;
    for (size_t i = 0; i < RPKI_COUNT(region_sizes); i++)
        needed += (unsigned long long)region_sizes[i];
    return (unsigned long long)disk.f_bavail * disk.f_frsize < needed ? ENOSPC : 0;
}

int rpki_regions_reserve(const char *home)
{
    for (size_t i = 0; i < RPKI_COUNT(region_sizes); i++) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s" REGION_PREFIX "%zu", home, i + 1);
        int file = open(path, O_WRONLY | O_CLOEXEC);
        if (file < 0)
            return errno;
        int status = fallocate(file, FALLOC_FL_KEEP_SIZE, 0, region_sizes[i]) == 0 ? 0 : errno;
        close(file);
        if (status != 0 && status != EOPNOTSUPP)
            return status;
    }
    return 0;
}

void rpki_regions_unmap(const char *home)
{
    char directory[PATH_MAX];
    FILE *mappings = realpath(home, directory) ? fopen("/proc/self/maps", "re") : NULL;
    if (!mappings)
        return;
    size_t length = strlen(directory);
    char *line = NULL;
    for (size_t capacity = 0; getline(&line, &capacity, mappings) > 0;) {
        const char *path = strchr(line, '/');
        char *start;
        char *end;
        if (path && strncmp(path, directory, length) == 0 &&
            strncmp(path + length, REGION_PREFIX, strlen(REGION_PREFIX)) == 0 &&
            sscanf(line, "%p-%p", (void **)&start, (void **)&end) == 2)
            munmap(start, (size_t)(end - start));
    }
    free(line);
    fclose(mappings);
}
