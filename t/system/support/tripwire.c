/*
 * Preloaded into httpd and rpki-ca so that a test can strike at an exact moment, with no hook in
 * the product. tripwire.py sets the wire through a file that every process maps.
 */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <openssl/evp.h>

enum {
    CALL_WRITE = 1,
    CALL_SYNC = 2,
    CALL_CREATE = 4,
    CALL_RENAME = 8,
    CALL_REMOVE = 16,
    CALL_SIGN = 32
};
enum {
    ACTION_KILL = 1,
    ACTION_STOP,
    ACTION_HOLD,
    ACTION_NO_SPACE
};

typedef struct {
    atomic_int calls; /* those that are watched; 0 while the wire is not set */
    atomic_int action;
    atomic_int countdown; /* watched calls to let pass first */
    atomic_int victim;    /* the process that tripped the wire */
    char path_part[64];   /* only calls on paths that contain this count */
} wire_t;

static wire_t *wire;

/* The function that this library stands in front of. */
#define NEXT(name) ((__typeof__(name) *)dlsym(RTLD_NEXT, #name))

__attribute__((constructor)) static void map_wire(void)
{
    const char *path = getenv("TRIPWIRE_FILE");
    int file = path ? open(path, O_RDWR | O_CLOEXEC) : -1;
    if (file < 0)
        return;
    void *mapped = mmap(NULL, sizeof *wire, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    wire = mapped == MAP_FAILED ? NULL : mapped;
    close(file);
}

static bool is_watched_path(int file, const char *path)
{
    char link[32], target[PATH_MAX] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    if (file >= 0 && readlink(link, target, sizeof target - 1) < 0)
        return false;
    return strstr(target, wire->path_part) || strstr(path, wire->path_part);
}

/* The action that is due at this call, or 0. A full disk lasts; the others happen once. */
static int due(int call, int file, const char *path)
{
    if (!wire || !(wire->calls & call) || !is_watched_path(file, path))
        return 0;
    int action = wire->action, left = atomic_fetch_sub(&wire->countdown, 1);
    return left == 0 || (left < 0 && action == ACTION_NO_SPACE) ? action : 0;
}

/* False if the call must fail. */
static bool act(int action)
{
    if (!action)
        return true;
    wire->victim = getpid();
    if (action == ACTION_KILL || action == ACTION_STOP)
        kill(getpid(), action == ACTION_KILL ? SIGKILL : SIGSTOP);
    while (action == ACTION_HOLD && wire->calls && wire->victim)
        usleep(1000);
    errno = ENOSPC;
    return action != ACTION_NO_SPACE;
}

#define WATCH(result, name, parameters, arguments, call, file, path)                               \
    result name parameters                                                                         \
    {                                                                                              \
        return act(due(call, file, path)) ? NEXT(name) arguments : -1;                             \
    }

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
/* clang-format off */
WATCH(ssize_t, write, (int fd, const void *data, size_t size), (fd, data, size), CALL_WRITE, fd, "")
WATCH(ssize_t, pwrite, (int fd, const void *data, size_t size, off_t at), (fd, data, size, at),
      CALL_WRITE, fd, "")
WATCH(ssize_t, pwrite64, (int fd, const void *data, size_t size, off64_t at), (fd, data, size, at),
      CALL_WRITE, fd, "")
WATCH(int, fsync, (int fd), (fd), CALL_SYNC, fd, "")
WATCH(int, fdatasync, (int fd), (fd), CALL_SYNC, fd, "")
WATCH(int, syncfs, (int fd), (fd), CALL_SYNC, fd, "")
WATCH(int, mkdir, (const char *path, mode_t mode), (path, mode), CALL_CREATE, -1, path)
WATCH(int, mkdirat, (int fd, const char *path, mode_t mode), (fd, path, mode), CALL_CREATE, fd, path)
WATCH(int, link, (const char *from, const char *to), (from, to), CALL_CREATE, -1, to)
WATCH(int, linkat, (int from_fd, const char *from, int fd, const char *to, int flags),
      (from_fd, from, fd, to, flags), CALL_CREATE, fd, to)
WATCH(int, symlink, (const char *from, const char *to), (from, to), CALL_CREATE, -1, to)
WATCH(int, symlinkat, (const char *from, int fd, const char *to), (from, fd, to), CALL_CREATE, fd, to)
WATCH(int, rename, (const char *from, const char *to), (from, to), CALL_RENAME, -1, to)
WATCH(int, renameat, (int from_fd, const char *from, int fd, const char *to),
      (from_fd, from, fd, to), CALL_RENAME, fd, to)
WATCH(int, unlink, (const char *path), (path), CALL_REMOVE, -1, path)
WATCH(int, unlinkat, (int fd, const char *path, int flags), (fd, path, flags), CALL_REMOVE, fd, path)
/* clang-format on */

/* Only an up-down message has id-ct-xml among the attributes that are signed. */
int EVP_DigestSign(EVP_MD_CTX *context, unsigned char *signature, size_t *signature_size,
                   const unsigned char *data, size_t size)
{
    static const char id_ct_xml[] = "\x2a\x86\x48\x86\xf7\x0d\x01\x09\x10\x01\x1c";
    if (memmem(data, size, id_ct_xml, sizeof id_ct_xml - 1) && !act(due(CALL_SIGN, -1, "")))
        return 0;
    return NEXT(EVP_DigestSign)(context, signature, signature_size, data, size);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
