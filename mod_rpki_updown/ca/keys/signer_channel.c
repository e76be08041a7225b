#include "ca/keys/signer_channel.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include <apr_strings.h>

#include "ca/keys/key_pair.h"

typedef struct {
    uint8_t kind;
    uint8_t denied;
    char name[RPKI_MAX_KEY_NAME + 1];
} header_t;

/* One byte, and one descriptor. */
typedef struct {
    struct msghdr message;
    struct iovec vector;
    char byte;
    _Alignas(struct cmsghdr) char control[CMSG_LEN(sizeof(int))];
} envelope_t;

static void prepare(envelope_t *envelope)
{
    *envelope = (envelope_t){.message = {.msg_iov = &envelope->vector,
                                         .msg_iovlen = 1,
                                         .msg_control = envelope->control,
                                         .msg_controllen = sizeof envelope->control},
                             .vector = {&envelope->byte, 1}};
}

static bool make_pair(int ends[2])
{
    return socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) == 0;
}

bool rpki_door_create(rpki_door_t *door, rpki_error_t *error)
{
    int ends[2];
    if (!make_pair(ends))
        return rpki_fail_system(error, errno, "cannot make a socket pair for the signer");
    *door = (rpki_door_t){ends[0], ends[1]};
    return true;
}

int rpki_door_connect(int door, rpki_time_t timeout)
{
    int ends[2];
    if (!make_pair(ends))
        return -1;
    envelope_t envelope;
    prepare(&envelope);
    struct cmsghdr *control = (struct cmsghdr *)envelope.control;
    control->cmsg_len = sizeof envelope.control;
    control->cmsg_level = SOL_SOCKET;
    control->cmsg_type = SCM_RIGHTS;
    memcpy(CMSG_DATA(control), &ends[1], sizeof(int));

    const struct timeval limit = {.tv_sec = timeout};
    bool sent = setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit) == 0 &&
                sendmsg(door, &envelope.message, MSG_NOSIGNAL | MSG_DONTWAIT) == 1;
    int cause = errno;
    close(ends[1]);
    if (!sent)
        close(ends[0]);
    errno = cause;
    return sent ? ends[0] : -1;
}

int rpki_door_accept(int door)
{
    envelope_t envelope;
    prepare(&envelope);
    ssize_t size = recvmsg(door, &envelope.message, MSG_CMSG_CLOEXEC | MSG_DONTWAIT);
    if (size < 0)
        return -1;
    const struct cmsghdr *control = CMSG_FIRSTHDR(&envelope.message);
    int connection = -1;
    if (control && control->cmsg_level == SOL_SOCKET && control->cmsg_type == SCM_RIGHTS &&
        control->cmsg_len == sizeof envelope.control)
        memcpy(&connection, CMSG_DATA(control), sizeof connection);
    errno = size == 0 ? EPIPE : EBADMSG;
    return connection;
}

bool rpki_packet_send(int connection, const rpki_packet_t *packet)
{
    if (strlen(packet->name) > RPKI_MAX_KEY_NAME || packet->data.size > RPKI_MAX_KEY_FILE_SIZE) {
        errno = EMSGSIZE;
        return false;
    }
    header_t header = {.kind = (uint8_t)packet->kind, .denied = packet->denied};
    apr_cpystrn(header.name, packet->name, sizeof header.name);
    struct iovec parts[] = {{&header, sizeof header},
                            {(void *)packet->data.data, packet->data.size}};
    /* There is never more than one packet on its way, so there is no need to wait for room. */
    return sendmsg(connection, &(struct msghdr){.msg_iov = parts, .msg_iovlen = RPKI_COUNT(parts)},
                   MSG_NOSIGNAL | MSG_DONTWAIT) >= 0;
}

bool rpki_packet_receive(int connection, rpki_packet_t *packet, apr_pool_t *pool)
{
    struct {
        header_t header;
        char data[RPKI_MAX_KEY_FILE_SIZE + 1];
    } wire;
    ssize_t size;
    do
        size = recv(connection, &wire, sizeof wire, 0);
    while (size < 0 && errno == EINTR);
    if (size < 0)
        return false;
    if ((size_t)size < sizeof wire.header || (size_t)size == sizeof wire ||
        wire.header.kind >= RPKI_SIGNER_KINDS || wire.header.name[RPKI_MAX_KEY_NAME] != '\0') {
        errno = size == 0 ? EPIPE : EBADMSG;
        return false;
    }
    size_t data_size = (size_t)size - sizeof wire.header;
    *packet = (rpki_packet_t){wire.header.kind,
                              apr_pstrdup(pool, wire.header.name),
                              {(uint8_t *)apr_pstrmemdup(pool, wire.data, data_size), data_size},
                              wire.header.denied != 0};
    explicit_bzero(wire.data, data_size);
    rpki_wipe_with(pool, packet->data);
    return true;
}
