#include "lib/base/gzip.h"

#include <limits.h>

#define ZLIB_CONST
#include <zlib.h>

enum {
    GZIP_WINDOW_BITS = 16 + MAX_WBITS,
    CHUNK_SIZE = 32768
};

static bool inflate_members(z_stream *stream, size_t max_size, rpki_buffer_t *unpacked,
                            rpki_error_t *error)
{
    uint8_t chunk[CHUNK_SIZE];

    for (;;) {
        stream->next_out = chunk;
        stream->avail_out = sizeof chunk;

        int status = inflate(stream, Z_NO_FLUSH);
        size_t size = sizeof chunk - stream->avail_out;
        if (status == Z_BUF_ERROR)
            return rpki_fail(error, "the gzipped file is cut short");
        if (status != Z_OK && status != Z_STREAM_END)
            return rpki_fail(error, "the gzipped file is damaged: %s",
                             stream->msg ? stream->msg : zError(status));
        if (size > max_size - unpacked->size)
            return rpki_fail(error, "the file unpacks to more than %zu bytes", max_size);
        rpki_buffer_add(unpacked, chunk, size);
        if (status == Z_STREAM_END && stream->avail_in == 0)
            return true;
        if (status == Z_STREAM_END)
            inflateReset(stream);
    }
}

bool rpki_gunzip(rpki_bytes_t *contents, size_t max_size, apr_pool_t *pool, rpki_error_t *error)
{
    z_stream stream = {.next_in = contents->data, .avail_in = (uInt)contents->size};
    rpki_buffer_t unpacked = {.pool = pool};

    if (contents->size < 2 || contents->data[0] != 0x1F || contents->data[1] != 0x8B)
        return true;
    if (contents->size > UINT_MAX || inflateInit2(&stream, GZIP_WINDOW_BITS) != Z_OK)
        return rpki_fail(error, "the gzipped file is too large to unpack");

    bool whole = inflate_members(&stream, max_size, &unpacked, error);
    inflateEnd(&stream);
    *contents = rpki_buffer_bytes(&unpacked);
    return whole;
}
