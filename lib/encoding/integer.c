#include "lib/encoding/integer.h"

#include <string.h>

#include <apr_strings.h>

#include "lib/base/openssl.h"
#include "lib/base/text.h"

enum {
    MAX_OCTETS = 20
};

const char *rpki_counter_fault(rpki_bytes_t integer)
{
    if (rpki_integer_is_negative(integer))
        return "is negative";
    return integer.size > MAX_OCTETS ? "is longer than 20 octets" : NULL;
}

const char *rpki_serial_fault(rpki_bytes_t integer)
{
    return rpki_integer_is_zero(integer) ? "is zero" : rpki_counter_fault(integer);
}

bool rpki_integer_is_zero(rpki_bytes_t integer)
{
    return integer.size == 1 && integer.data[0] == 0;
}

bool rpki_integer_is_negative(rpki_bytes_t integer)
{
    return integer.size > 0 && integer.data[0] & 0x80;
}

int rpki_integer_compare(rpki_bytes_t a, rpki_bytes_t b)
{
    if (a.size != b.size)
        return a.size < b.size ? -1 : 1;
    return a.size ? memcmp(a.data, b.data, a.size) : 0;
}

const char *rpki_integer_hex(rpki_bytes_t integer, apr_pool_t *pool)
{
    const char *hex = rpki_hex(integer, pool);

    return integer.size > 1 && integer.data[0] == 0 ? &hex[2] : hex;
}

const char *rpki_integer_decimal(rpki_bytes_t integer, apr_pool_t *pool)
{
    char *digits = NULL;

    if (!rpki_counter_fault(integer)) {
        BIGNUM *number = rpki_own_BIGNUM(pool, BN_bin2bn(integer.data, (int)integer.size, NULL));

        digits = number ? BN_bn2dec(number) : NULL;
    }

    const char *text =
        digits ? apr_pstrdup(pool, digits) : rpki_format(pool, "0x%s", rpki_hex(integer, pool));
    OPENSSL_free(digits);
    return text;
}
