#include "lib/base/saved_file.h"

#include <iconv.h>
#include <string.h>

#include <openssl/pem.h>

#include "lib/base/openssl.h"
#include "lib/base/text.h"

/* Names the file's encoding, and takes its byte-order mark off. */
static const char *detect_encoding(rpki_bytes_t *file)
{
    static const struct {
        const char *mark;
        const char *encoding;
    } marks[] = {{"\xEF\xBB\xBF", "UTF-8"}, {"\xFF\xFE", "UTF-16LE"}, {"\xFE\xFF", "UTF-16BE"}};

    for (size_t i = 0; i < RPKI_COUNT(marks); i++) {
        size_t size = strlen(marks[i].mark);

        if (file->size >= size && memcmp(file->data, marks[i].mark, size) == 0) {
            *file = (rpki_bytes_t){file->data + size, file->size - size};
            return marks[i].encoding;
        }
    }
    /* Without a mark, UTF-16 shows in the zero half of its first, ASCII, character. */
    if (file->size >= 2 && (file->data[0] == 0) != (file->data[1] == 0))
        return file->data[0] == 0 ? "UTF-16BE" : "UTF-16LE";
    return rpki_is_utf8(*file) ? "UTF-8" : "WINDOWS-1252";
}

static bool convert_to_utf8(const char *encoding, rpki_bytes_t *text, apr_pool_t *pool)
{
    if (strcmp(encoding, "UTF-8") == 0)
        return rpki_is_utf8(*text);

    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return false;

    size_t capacity = 3 * text->size + 1;
    char *converted = apr_palloc(pool, capacity);
    char *in = (char *)text->data;
    char *out = converted;
    size_t in_left = text->size;
    size_t out_left = capacity;
    bool whole = iconv(converter, &in, &in_left, &out, &out_left) != (size_t)-1;

    iconv_close(converter);
    *text = (rpki_bytes_t){(const uint8_t *)converted, capacity - out_left};
    return whole;
}

bool rpki_text_decode(rpki_bytes_t file, char **text, apr_pool_t *pool, rpki_error_t *error)
{
    const char *encoding = detect_encoding(&file);

    if (!convert_to_utf8(encoding, &file, pool))
        return rpki_fail(error, "not text: it cannot be read as %s; save it as UTF-8", encoding);

    char *lines = apr_palloc(pool, file.size + 1);
    size_t length = 0;
    for (size_t i = 0; i < file.size; i++) {
        if (file.data[i] == '\0')
            return rpki_fail(error, "not text: it holds a NUL byte; save it as UTF-8");
        if (file.data[i] != '\r')
            lines[length++] = (char)file.data[i];
        else if (i + 1 == file.size || file.data[i + 1] != '\n')
            lines[length++] = '\n';
    }
    lines[length] = '\0';
    *text = lines;
    return true;
}

static bool read_pem(const char *text, rpki_bytes_t *der, apr_pool_t *pool, rpki_error_t *error)
{
    BIO *input = rpki_own_BIO(pool, BIO_new_mem_buf(text, -1));
    char *label = NULL;
    char *headers = NULL;
    unsigned char *data = NULL;
    long size = 0;

    if (input == NULL || !PEM_read_bio(input, &label, &headers, &data, &size))
        return rpki_fail_openssl(error, "the PEM block is damaged");
    *der = rpki_bytes_copy((rpki_bytes_t){data, (size_t)size}, pool);
    OPENSSL_free(label);
    OPENSSL_free(headers);
    OPENSSL_clear_free(data, (size_t)size);
    return true;
}

bool rpki_der_or_pem(rpki_bytes_t file, rpki_bytes_t *der, apr_pool_t *pool, rpki_error_t *error)
{
    if (file.size == 0)
        return rpki_fail(error, "the file is empty");

    /* A SEQUENCE's tag is also the digit 0, but a long length after it is not text. */
    bool sequence = file.data[0] == (V_ASN1_CONSTRUCTED | V_ASN1_SEQUENCE);
    bool surely_der = sequence && file.size > 1 && file.data[1] >= 0x80;
    char *text = NULL;

    if (!surely_der && rpki_text_decode(file, &text, pool, error)) {
        const char *block = strstr(text, "-----BEGIN ");

        if (block != NULL)
            return read_pem(block, der, pool, error);
    }
    if (!sequence)
        return rpki_fail(error, "the file is neither DER nor PEM");
    *der = file;
    return true;
}

apr_array_header_t *rpki_saved_certificates(rpki_bytes_t file, apr_pool_t *pool,
                                            rpki_error_t *error)
{
    static const char begin[] = "-----BEGIN CERTIFICATE-----";
    apr_array_header_t *certificates = apr_array_make(pool, 1, sizeof(rpki_bytes_t));
    char *text = NULL;

    if (rpki_openssl_decode(file, ASN1_ITEM_rptr(X509), pool)) {
        APR_ARRAY_PUSH(certificates, rpki_bytes_t) = file;
        return certificates;
    }
    if (!rpki_text_decode(file, &text, pool, error))
        return NULL;
    for (const char *at = strstr(text, begin); at; at = strstr(at + 1, begin)) {
        rpki_bytes_t *der = apr_array_push(certificates);

        if (!read_pem(at, der, pool, error) ||
            !rpki_openssl_decode(*der, ASN1_ITEM_rptr(X509), pool)) {
            rpki_fail(error, "a certificate in it is damaged");
            return NULL;
        }
    }
    if (certificates->nelts == 0)
        rpki_fail(error, "there is no certificate in it");
    return certificates->nelts > 0 ? certificates : NULL;
}
