#include "lib/base/bytes.h"

#include <stdio.h>
#include <string.h>

enum {
    FIRST_CAPACITY = 128
};

rpki_bytes_t rpki_bytes_from_text(const char *text)
{
    return (rpki_bytes_t){(const uint8_t *)text, text != NULL ? strlen(text) : 0};
}

rpki_bytes_t rpki_bytes_copy(rpki_bytes_t bytes, apr_pool_t *pool)
{
    if (bytes.data == NULL)
        return bytes;

    uint8_t *copy = apr_palloc(pool, bytes.size + 1);
    memcpy(copy, bytes.data, bytes.size);
    copy[bytes.size] = '\0';
    return (rpki_bytes_t){copy, bytes.size};
}

bool rpki_bytes_equal(rpki_bytes_t a, rpki_bytes_t b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

int rpki_bytes_compare(rpki_bytes_t a, rpki_bytes_t b)
{
    size_t common = a.size < b.size ? a.size : b.size;
    int order = common == 0 ? 0 : memcmp(a.data, b.data, common);

    return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

/* Makes room for `size` more bytes and a NUL. Doubling keeps both time and waste linear. */
static void reserve(rpki_buffer_t *buffer, size_t size)
{
    size_t needed = buffer->size + size + 1;
    if (buffer->data != NULL && needed <= buffer->capacity)
        return;

    size_t capacity = buffer->capacity == 0 ? FIRST_CAPACITY : 2 * buffer->capacity;
    if (capacity < needed)
        capacity = needed;

    uint8_t *data = apr_palloc(buffer->pool, capacity);
    if (buffer->data != NULL)
        memcpy(data, buffer->data, buffer->size);
    buffer->data = data;
    buffer->capacity = capacity;
}

void rpki_buffer_add(rpki_buffer_t *buffer, const void *data, size_t size)
{
    reserve(buffer, size);
    if (size > 0)
        memcpy(buffer->data + buffer->size, data, size);
    buffer->size += size;
    buffer->data[buffer->size] = '\0';
}

void rpki_buffer_add_text(rpki_buffer_t *buffer, const char *text)
{
    rpki_buffer_add(buffer, text, strlen(text));
}

void rpki_buffer_vprintf(rpki_buffer_t *buffer, const char *format, va_list arguments)
{
    char usual[512];
    va_list again;

    va_copy(again, arguments);
    int length = vsnprintf(usual, sizeof usual, format, arguments);
    size_t size = length > 0 ? (size_t)length : 0;

    if (size < sizeof usual) {
        rpki_buffer_add(buffer, usual, size);
    } else {
        reserve(buffer, size);
        vsnprintf((char *)buffer->data + buffer->size, size + 1, format, again);
        buffer->size += size;
    }
    va_end(again);
}

void rpki_buffer_printf(rpki_buffer_t *buffer, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    rpki_buffer_vprintf(buffer, format, arguments);
    va_end(arguments);
}

rpki_bytes_t rpki_buffer_bytes(const rpki_buffer_t *buffer)
{
    return (rpki_bytes_t){(const uint8_t *)rpki_buffer_text(buffer), buffer->size};
}

const char *rpki_buffer_text(const rpki_buffer_t *buffer)
{
    return buffer->data != NULL ? (const char *)buffer->data : "";
}
