/* Listening sockets, on exactly the addresses that the operator gave. */
#ifndef RPKI_VALIDATOR_LISTENER_H
#define RPKI_VALIDATOR_LISTENER_H

#include <netinet/in.h>

#include <event2/event.h>
#include <event2/listener.h>

#include "lib/base/error.h"

/*
 * libevent's HTTP server does not count its connections, so descriptors are shared out by number.
 * It accepts only while a low one is free, and routers' sockets are moved above all those.
 */
enum {
    RPKI_HTTP_DESCRIPTORS = 256,
    RPKI_FIRST_ROUTER_DESCRIPTOR = RPKI_HTTP_DESCRIPTORS + 64,
    RPKI_ADDRESS_TEXT_SIZE = 80
};

typedef union {
    struct sockaddr any;
    struct sockaddr_in ipv4;
    struct sockaddr_in6 ipv6;
} rpki_address_t;

typedef struct evconnlistener rpki_listener_t;

/* 192.0.2.1:323 or [2001:db8::1]:323. No name is looked up. */
bool rpki_address_parse(const char *text, rpki_address_t *address);
char *rpki_address_print(const struct sockaddr *address, char text[RPKI_ADDRESS_TEXT_SIZE]);

/* An IPv6 address takes no IPv4 connections. The caller frees the result. NULL on failure. */
rpki_listener_t *rpki_listen(struct event_base *events, const rpki_address_t *address,
                             evconnlistener_cb accept, void *context, rpki_error_t *error);

/* New connections wait in the kernel for a moment. */
void rpki_listener_pause(rpki_listener_t *listener);

/* Where it listens, with the port that the kernel chose for 0. */
char *rpki_listener_print(rpki_listener_t *listener, char text[RPKI_ADDRESS_TEXT_SIZE]);

#endif
