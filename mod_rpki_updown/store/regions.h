/* Makes up for two faults in how Berkeley DB handles its shared memory, the __db.* files. */
#ifndef RPKI_STORE_REGIONS_H
#define RPKI_STORE_REGIONS_H

/* The cache is small, since the kernel keeps the pages anyway. */
enum {
    RPKI_MEBIBYTE = 1024 * 1024,
    RPKI_CACHE_SIZE = 4 * RPKI_MEBIBYTE
};

/*
 * libdb grows them as sparse files, so on a full disk it would die of SIGBUS. Check for room before
 * it makes them, and reserve their blocks afterwards. Both return 0 or an errno value.
 */
int rpki_regions_check_room(const char *home);
int rpki_regions_reserve(const char *home);

/* libdb leaves them mapped when it closes after a panic. No handle on `home` may be open. */
void rpki_regions_unmap(const char *home);

#endif
