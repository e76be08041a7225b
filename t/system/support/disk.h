/* The part of the tripwire library that keeps, beside the real files, what a disk would hold. */
#ifndef RPKI_TEST_DISK_H
#define RPKI_TEST_DISK_H

#include <stdbool.h>
#include <sys/types.h>

enum {
    DISK_PATH_SIZE = 512,
    DISK_ID_SIZE = 64
};

typedef struct {
    char root[DISK_PATH_SIZE];  /* the folder that is simulated; empty if none is */
    char image[DISK_PATH_SIZE]; /* a file here for each inode, as it was last synced */
    int evicts;                 /* whether advice to drop the cache is followed */
} disk_t;

bool disk_holds(const disk_t *disk, int file);
void disk_sync(const disk_t *disk, int file);
void disk_sync_all(const disk_t *disk);

/* As on Linux: dirty pages can still be read, but no sync writes them until they are rewritten. */
void disk_fail_sync(const disk_t *disk, int file);
void disk_note_write(const disk_t *disk, int file, off_t offset, ssize_t size);
void disk_drop_cache(const disk_t *disk, int file);

/* Names an inode. Its time of birth tells it from an earlier one with the same number. */
bool disk_identify(int directory, const char *path, char id[DISK_ID_SIZE]);

#endif
