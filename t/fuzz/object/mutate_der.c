#include "t/fuzz/object/mutate_der.h"

#include <stdlib.h>
#include <string.h>

#include <openssl/asn1.h>
#include <openssl/err.h>

#include "t/fuzz/fuzz.h"

/* Weak, because the replay of findings is linked without libFuzzer. */
size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size) __attribute__((weak));

enum {
    MAX_ELEMENTS = 1024,
    MAX_GROWTH = 32
};

typedef struct {
    size_t start;
    size_t contents;
    size_t end;
    int parent; /* -1 at the top */
} element_t;

/* OCTET STRINGs are entered too, since extensions and contents lie in them. */
static int list_elements(const uint8_t *data, size_t size, element_t *elements)
{
    int count = 0, parent = -1;
    for (size_t at = 0; at < size && count < MAX_ELEMENTS;) {
        while (parent >= 0 && at >= elements[parent].end)
            parent = elements[parent].parent;
        size_t limit = parent < 0 ? size : elements[parent].end;
        const uint8_t *next = data + at;
        long length;
        int tag, class;
        int form = ASN1_get_object(&next, &length, &tag, &class, (long)(limit - at));
        if (form != 0 && form != V_ASN1_CONSTRUCTED) {
            at = limit;
            continue;
        }
        size_t contents = (size_t)(next - data);
        elements[count] = (element_t){at, contents, contents + (size_t)length, parent};
        bool enter = form == V_ASN1_CONSTRUCTED || data[at] == V_ASN1_OCTET_STRING;
        at = enter ? contents : elements[count].end;
        parent = enter ? count : parent;
        count++;
    }
    ERR_clear_error();
    return count;
}

static rpki_buffer_t wrap(uint8_t tag, rpki_buffer_t contents)
{
    uint8_t header[8], *end = header;
    ASN1_put_object(&end, 0, (int)contents.size, 0, 0);
    header[0] = tag;
    rpki_buffer_t whole = {.pool = contents.pool};
    rpki_buffer_add(&whole, header, (size_t)(end - header));
    rpki_buffer_add(&whole, contents.data, contents.size);
    return whole;
}

/* What takes the element's place: nothing, another element, both, or itself with new contents. */
static rpki_buffer_t replace(const uint8_t *data, element_t element, element_t other,
                             unsigned *seed, apr_pool_t *pool)
{
    rpki_buffer_t result = {.pool = pool};
    int choice = rand_r(seed) % 8;
    if (choice == 1 || choice == 2)
        rpki_buffer_add(&result, data + other.start, other.end - other.start);
    if (choice == 2 || choice == 3)
        rpki_buffer_add(&result, data + element.start, element.end - element.start);
    if (choice == 3)
        rpki_buffer_add(&result, data + element.start, element.end - element.start);
    if (choice <= 3)
        return result;

    size_t size = element.end - element.contents;
    uint8_t *contents = apr_pcalloc(pool, size + MAX_GROWTH);
    memcpy(contents, data + element.contents, size);
    rpki_buffer_add(&result, contents, LLVMFuzzerMutate(contents, size, size + MAX_GROWTH));
    return wrap(data[element.start], result);
}

size_t mutate_der(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    static element_t elements[MAX_ELEMENTS];
    int count = list_elements(data, size, elements);
    /* Wrong tags and lengths are left to libFuzzer's own mutations. */
    if (count == 0 || rand_r(&seed) % 4 == 0)
        return LLVMFuzzerMutate(data, size, max_size);

    apr_pool_t *pool = fuzz_pool();
    element_t element = elements[rand_r(&seed) % count];
    rpki_buffer_t changed = replace(data, element, elements[rand_r(&seed) % count], &seed, pool);
    for (; element.parent >= 0; element = elements[element.parent]) {
        element_t parent = elements[element.parent];
        rpki_buffer_t contents = {.pool = pool};
        rpki_buffer_add(&contents, data + parent.contents, element.start - parent.contents);
        rpki_buffer_add(&contents, changed.data, changed.size);
        rpki_buffer_add(&contents, data + element.end, parent.end - element.end);
        changed = wrap(data[parent.start], contents);
    }
    if (changed.size == 0 || changed.size > max_size)
        return LLVMFuzzerMutate(data, size, max_size);
    memcpy(data, changed.data, changed.size);
    return changed.size;
}
