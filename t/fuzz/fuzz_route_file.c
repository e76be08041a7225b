/* Files of routes. What is accepted must be prefixes, each valid under the origin made of it. */
#include "cli/routes/route_file.h"
#include "lib/resources/origin_index.h"
#include "t/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    apr_pool_t *pool = fuzz_pool();
    rpki_error_t error;
    const rpki_routes_t *routes = rpki_route_file_read((rpki_bytes_t){data, size}, pool, &error);
    rpki_origin_index_t *index = rpki_origin_index_create(pool);

    for (size_t i = 0; routes && i < routes->count; i++) {
        const rpki_route_t *route = &routes->items[i].route;
        fuzz_require(route->family != RPKI_AS && route->length <= rpki_family_bits(route->family));

        rpki_origin_t origin = rpki_origin_of_route(route);
        fuzz_require(rpki_number_compare(origin.prefix.min, route->address) == 0);
        rpki_origin_index_add(index, &origin);
    }
    rpki_origin_index_finish(index);
    for (size_t i = 0; routes && i < routes->count; i++) {
        const rpki_route_t *route = &routes->items[i].route;
        fuzz_require(rpki_route_validate(index, route, NULL, NULL) ==
                     (route->asn != 0 ? RPKI_ROUTE_VALID : RPKI_ROUTE_INVALID));
    }
    return 0;
}
