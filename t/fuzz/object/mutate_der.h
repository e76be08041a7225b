/* A mutation that changes one element of a DER object and corrects the lengths around it. */
#ifndef RPKI_T_FUZZ_MUTATE_DER_H
#define RPKI_T_FUZZ_MUTATE_DER_H

#include <stddef.h>
#include <stdint.h>

/* As LLVMFuzzerCustomMutator: works in place and returns the new size. */
size_t mutate_der(uint8_t *data, size_t size, size_t max_size, unsigned seed);

#endif
