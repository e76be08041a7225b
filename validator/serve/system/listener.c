#include "validator/serve/system/listener.h"

#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>

#include "lib/base/text.h"

enum {
    HOST_SIZE = 64,
    PAUSE_MICROSECONDS = 200000
};

bool rpki_address_parse(const char *text, rpki_address_t *address)
{
    const char *colon = strrchr(text, ':');
    bool is_ipv6 = text[0] == '[';
    char host[HOST_SIZE];
    uint64_t port;

    if (!colon || colon - text >= HOST_SIZE || (is_ipv6 && colon[-1] != ']') ||
        !rpki_parse_unsigned(colon + 1, UINT16_MAX, &port))
        return false;
    snprintf(host, sizeof host, "%.*s", (int)(colon - text) - 2 * is_ipv6, text + is_ipv6);
    *address = (rpki_address_t){.ipv4 = {.sin_family = AF_INET, .sin_port = htons((uint16_t)port)}};
    if (!is_ipv6)
        return evutil_inet_pton(AF_INET, host, &address->ipv4.sin_addr) == 1;

    /* This one reads a zone too. */
    struct addrinfo hints = {.ai_flags = AI_NUMERICHOST, .ai_family = AF_INET6}, *found;
    if (getaddrinfo(host, colon + 1, &hints, &found) != 0)
        return false;
    memcpy(&address->ipv6, found->ai_addr, sizeof address->ipv6);
    freeaddrinfo(found);
    return true;
}

static socklen_t size_of(const struct sockaddr *address)
{
    return address->sa_family == AF_INET6 ? sizeof(struct sockaddr_in6)
                                          : sizeof(struct sockaddr_in);
}

char *rpki_address_print(const struct sockaddr *address, char text[RPKI_ADDRESS_TEXT_SIZE])
{
    char host[HOST_SIZE] = "?", port[8] = "?";

    getnameinfo(address, size_of(address), host, sizeof host, port, sizeof port,
                NI_NUMERICHOST | NI_NUMERICSERV);
    snprintf(text, RPKI_ADDRESS_TEXT_SIZE, address->sa_family == AF_INET6 ? "[%s]:%s" : "%s:%s",
             host, port);
    return text;
}

static void resume(evutil_socket_t unused, short what, void *listener)
{
    (void)unused, (void)what;
    evconnlistener_enable(listener);
}

void rpki_listener_pause(rpki_listener_t *listener)
{
    if (event_base_once(evconnlistener_get_base(listener), -1, EV_TIMEOUT, resume, listener,
                        &(struct timeval){.tv_usec = PAUSE_MICROSECONDS}) == 0)
        evconnlistener_disable(listener);
}

/* Out of descriptors, the waiting connection would wake us again at once. */
static void on_failure(rpki_listener_t *listener, void *context)
{
    (void)context;
    rpki_listener_pause(listener);
}

rpki_listener_t *rpki_listen(struct event_base *events, const rpki_address_t *address,
                             evconnlistener_cb accept, void *context, rpki_error_t *error)
{
    unsigned flags = LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE |
                     (address->any.sa_family == AF_INET6 ? LEV_OPT_BIND_IPV6ONLY : 0);
    char text[RPKI_ADDRESS_TEXT_SIZE];

    rpki_address_print(&address->any, text);

    rpki_listener_t *listener = evconnlistener_new_bind(events, accept, context, flags, SOMAXCONN,
                                                        &address->any, (int)size_of(&address->any));
    if (listener)
        evconnlistener_set_error_cb(listener, on_failure);
    else
        rpki_fail_system(error, errno, "cannot listen on %s", text);
    return listener;
}

char *rpki_listener_print(rpki_listener_t *listener, char text[RPKI_ADDRESS_TEXT_SIZE])
{
    rpki_address_t address = {.ipv6 = {0}};
    socklen_t size = sizeof address;

    getsockname(evconnlistener_get_fd(listener), &address.any, &size);
    return rpki_address_print(&address.any, text);
}
