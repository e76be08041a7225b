#include "ca/keys/key_writer.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <apr_lib.h>

#include "lib/base/file.h"
#include "lib/base/text.h"

enum {
    MAX_NAME_LENGTH = 64
};

struct rpki_key_writer {
    pid_t process;
    int socket;
};

typedef struct {
    bool succeeded;
    rpki_error_t error;
} answer_t;

static bool is_key_name(const char *name)
{
    size_t length = 0;
    while (apr_isalnum(name[length]))
        length++;
    return name[length] == '\0' && length > 0 && length <= MAX_NAME_LENGTH;
}

bool rpki_key_file_store(const char *directory, const char *name, rpki_bytes_t pem,
                         apr_pool_t *pool, rpki_error_t *error)
{
    if (!is_key_name(name))
        return rpki_fail(error, "\"%s\" is not the name of a key", name);
    const char *path = rpki_format(pool, "%s/%s" RPKI_KEY_SUFFIX, directory, name);
    if (!pem.data)
        return rpki_remove_tree(path, error) && rpki_file_sync_name(path, error);
    if (access(path, F_OK) == 0)
        return rpki_fail(error, "%s exists, and keys are never overwritten", path);
    return rpki_file_replace(path, pem, 0600, pool, error);
}

/* A request is one packet: the name, a NUL, and the file's contents or nothing. */
static void serve(int socket, const char *directory, apr_pool_t *pool)
{
    static char request[MAX_NAME_LENGTH + 1 + RPKI_MAX_KEY_FILE_SIZE + 1];
    ssize_t size;
    while ((size = recv(socket, request, sizeof request - 1, 0)) > 0) {
        request[size] = '\0';
        size_t start = strlen(request) + 1;
        rpki_bytes_t pem = {0};
        if (start < (size_t)size)
            pem = (rpki_bytes_t){(const uint8_t *)&request[start], (size_t)size - start};
        answer_t answer = {0};
        answer.succeeded = rpki_key_file_store(directory, request, pem, pool, &answer.error);
        send(socket, &answer, sizeof answer, MSG_NOSIGNAL);
    }
}

static apr_status_t dismiss(void *data)
{
    rpki_key_writer_t *key_writer = data;
    close(key_writer->socket);
    waitpid(key_writer->process, NULL, 0);
    return APR_SUCCESS;
}

rpki_key_writer_t *rpki_key_writer_start(const char *directory, apr_pool_t *pool,
                                         rpki_error_t *error)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0) {
        rpki_fail_system(error, errno, "cannot make a socket pair");
        return NULL;
    }
    pid_t process = fork();
    if (process == 0) {
        close(ends[0]);
        serve(ends[1], directory, pool);
        _exit(0);
    }
    int cause = errno;
    close(ends[1]);
    if (process < 0) {
        close(ends[0]);
        rpki_fail_system(error, cause, "cannot start the process that writes keys");
        return NULL;
    }
    rpki_key_writer_t *key_writer = apr_palloc(pool, sizeof *key_writer);
    *key_writer = (rpki_key_writer_t){process, ends[0]};
    apr_pool_cleanup_register(pool, key_writer, dismiss, apr_pool_cleanup_null);
    return key_writer;
}

bool rpki_key_writer_store(rpki_key_writer_t *key_writer, const char *name, rpki_bytes_t pem,
                           apr_pool_t *pool, rpki_error_t *error)
{
    if (pem.size > RPKI_MAX_KEY_FILE_SIZE)
        return rpki_fail(error, "the key %s is larger than %d bytes", name, RPKI_MAX_KEY_FILE_SIZE);
    rpki_buffer_t request = {.pool = pool};
    rpki_buffer_add(&request, name, strlen(name) + 1);
    if (pem.data)
        rpki_buffer_add(&request, pem.data, pem.size);

    answer_t answer;
    if (send(key_writer->socket, request.data, request.size, MSG_NOSIGNAL) < 0 ||
        recv(key_writer->socket, &answer, sizeof answer, 0) != (ssize_t)sizeof answer)
        return rpki_fail(error, "the process that writes keys has gone: run the command again");
    *error = answer.error;
    return answer.succeeded;
}
