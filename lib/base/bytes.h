/* A view of bytes that somebody else owns, and a buffer that grows in a pool. */
#ifndef RPKI_LIB_BYTES_H
#define RPKI_LIB_BYTES_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <apr_pools.h>

#include "lib/base/error.h"

/* A NULL `data` means absent. */
typedef struct {
    const uint8_t *data;
    size_t size;
} rpki_bytes_t;

#define RPKI_BYTES_OF(array) ((rpki_bytes_t){(const uint8_t *)(array), sizeof(array)})

rpki_bytes_t rpki_bytes_from_text(const char *text);
rpki_bytes_t rpki_bytes_copy(rpki_bytes_t bytes, apr_pool_t *pool); /* absent stays absent */
bool rpki_bytes_equal(rpki_bytes_t a, rpki_bytes_t b);
int rpki_bytes_compare(rpki_bytes_t a, rpki_bytes_t b);

/* Start one as `rpki_buffer_t buffer = {.pool = pool}`. A NUL always follows what was added. */
typedef struct {
    apr_pool_t *pool;
    uint8_t *data;
    size_t size;
    size_t capacity;
} rpki_buffer_t;

void rpki_buffer_add(rpki_buffer_t *buffer, const void *data, size_t size);
void rpki_buffer_add_text(rpki_buffer_t *buffer, const char *text);
void rpki_buffer_printf(rpki_buffer_t *buffer, const char *format, ...) RPKI_PRINTF(2, 3);
void rpki_buffer_vprintf(rpki_buffer_t *buffer, const char *format, va_list arguments)
    RPKI_PRINTF(2, 0);
rpki_bytes_t rpki_buffer_bytes(const rpki_buffer_t *buffer); /* never absent */
const char *rpki_buffer_text(const rpki_buffer_t *buffer);   /* never NULL */

#endif
