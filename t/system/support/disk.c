/*
 * In the image, ID holds a file's synced contents, ID.lost a byte for each page that a failed sync
 * dropped, and ID.names a directory's synced entries. disk.py makes files of them again.
 */
#include "disk.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    PAGE = 4096,
    PAGES_AT_ONCE = 8,
    LINK_SIZE = 32
};

typedef enum {
    KEEP_PAGES,
    LOSE_PAGES,
    EVICT_LOST_PAGES
} page_step_t;

/* Past the tripwire, which must not count the simulator's own calls. */
static void put(int file, const void *data, size_t size, off_t offset)
{
    if (syscall(SYS_pwrite64, file, data, size, offset) != (long)size)
        abort();
}

static size_t get(int file, void *data, size_t size, off_t offset)
{
    ssize_t count = pread(file, data, size, offset);
    size_t filled = count > 0 ? (size_t)count : 0;
    memset((char *)data + filled, 0, size - filled);
    return filled;
}

static int reopen(int file, int flags)
{
    char link[LINK_SIZE];
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    return open(link, flags | O_CLOEXEC);
}

bool disk_holds(const disk_t *disk, int file)
{
    char link[LINK_SIZE], path[PATH_MAX] = "";
    size_t length = strlen(disk->root);
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    return length > 0 && readlink(link, path, sizeof path - 1) > 0 &&
           strncmp(path, disk->root, length) == 0 && (path[length] == '/' || !path[length]);
}

bool disk_identify(int directory, const char *path, char id[DISK_ID_SIZE])
{
    struct statx status;
    if (statx(directory, path, AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW, STATX_INO | STATX_BTIME,
              &status) != 0 ||
        !(status.stx_mask & STATX_BTIME))
        return false;
    snprintf(id, DISK_ID_SIZE, "%llu-%lld.%u", status.stx_ino, status.stx_btime.tv_sec,
             status.stx_btime.tv_nsec);
    return true;
}

static int open_image(const disk_t *disk, int file, const char *suffix, int flags)
{
    char id[DISK_ID_SIZE], path[PATH_MAX];
    if (!disk_identify(file, "", id))
        abort();
    snprintf(path, sizeof path, "%s/%s%s", disk->image, id, suffix);
    int image = open(path, O_RDWR | O_CLOEXEC | flags, 0666);
    if (image < 0 && flags & O_CREAT)
        abort();
    if (image >= 0) {
        fchmod(image, 0666); /* root and httpd's user share it */
        flock(image, LOCK_EX);
    }
    return image;
}

static void step_pages(const disk_t *disk, int file, page_step_t step)
{
    int cache = reopen(file, step == EVICT_LOST_PAGES ? O_RDWR : O_RDONLY);
    int image = open_image(disk, file, "", O_CREAT);
    int lost = open_image(disk, file, ".lost", step == LOSE_PAGES ? O_CREAT : 0);
    char cached[PAGES_AT_ONCE * PAGE], kept[sizeof cached], marks[PAGES_AT_ONCE];
    off_t start = 0;
    for (size_t size; (size = get(cache, cached, sizeof cached, start)) > 0; start += (off_t)size) {
        get(image, kept, sizeof kept, start);
        get(lost, marks, sizeof marks, start / PAGE);
        for (size_t at = 0; at < size; at += PAGE) {
            size_t length = size - at < PAGE ? size - at : PAGE;
            off_t offset = start + (off_t)at;
            if (memcmp(&cached[at], &kept[at], length) == 0)
                continue;
            if (step == LOSE_PAGES)
                put(lost, "\1", 1, offset / PAGE);
            else if (step == KEEP_PAGES && !marks[at / PAGE])
                put(image, &cached[at], length, offset);
            else if (step == EVICT_LOST_PAGES && marks[at / PAGE])
                put(cache, &kept[at], length, offset);
        }
    }
    if (step == KEEP_PAGES && cache >= 0 && ftruncate(image, start) != 0)
        abort();
    close(lost);
    close(image);
    close(cache);
}

/* A line for each: ID, mode, owner, group, time, name, a link's target; between tabs. */
static void list_entry(FILE *listing, int directory, const char *name)
{
    char id[DISK_ID_SIZE], target[PATH_MAX] = "";
    struct stat status;
    if (fstatat(directory, name, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
        disk_identify(directory, name, id) &&
        (!S_ISLNK(status.st_mode) || readlinkat(directory, name, target, sizeof target - 1) > 0))
        fprintf(listing, "%s\t%u\t%u\t%u\t%ld\t%s\t%s\n", id, status.st_mode, status.st_uid,
                status.st_gid, status.st_mtime, name, target);
}

static void sync_inode(const disk_t *disk, int file, bool recursive);

/* Listings are appended, each ending in a full stop, so one that a kill cut short is passed over.
 */
static void sync_names(const disk_t *disk, int file, bool recursive)
{
    int image = open_image(disk, file, ".names", O_CREAT | O_APPEND);
    FILE *listing = fdopen(image, "a");
    DIR *directory = fdopendir(reopen(file, O_RDONLY));
    if (!listing || !directory)
        abort();
    fputs("\f", listing);
    for (const struct dirent *entry; (entry = readdir(directory));) {
        if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0)
            continue;
        list_entry(listing, file, entry->d_name);
        int below = recursive ? openat(file, entry->d_name, O_RDONLY | O_NOFOLLOW | O_CLOEXEC) : -1;
        if (below >= 0) {
            sync_inode(disk, below, true);
            close(below);
        }
    }
    fputs("\n.", listing);
    closedir(directory);
    fclose(listing);
}

static bool is_directory(int file)
{
    struct stat status;
    return fstat(file, &status) == 0 && S_ISDIR(status.st_mode);
}

static void sync_inode(const disk_t *disk, int file, bool recursive)
{
    if (is_directory(file))
        sync_names(disk, file, recursive);
    else
        step_pages(disk, file, KEEP_PAGES);
}

void disk_sync(const disk_t *disk, int file)
{
    sync_inode(disk, file, false);
}

void disk_sync_all(const disk_t *disk)
{
    int root = open(disk->root, O_RDONLY | O_CLOEXEC);
    if (root < 0)
        abort();
    sync_inode(disk, root, true);
    close(root);
}

void disk_fail_sync(const disk_t *disk, int file)
{
    if (!is_directory(file))
        step_pages(disk, file, LOSE_PAGES);
}

void disk_drop_cache(const disk_t *disk, int file)
{
    if (disk->evicts)
        step_pages(disk, file, EVICT_LOST_PAGES);
}

void disk_note_write(const disk_t *disk, int file, off_t offset, ssize_t size)
{
    int lost = open_image(disk, file, ".lost", 0);
    if (lost < 0)
        return;
    for (off_t page = offset / PAGE; page * PAGE < offset + size; page++)
        put(lost, "", 1, page);
    close(lost);
}
