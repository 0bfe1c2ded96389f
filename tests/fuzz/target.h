/* The fuzz targets, which libfuzzer.c and fuzz_test.c both drive. A target aborts on a finding. */
#ifndef DGC_FUZZ_TARGET_H
#define DGC_FUZZ_TARGET_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "collector/rules.h"
#include "unit/random.h"

enum {
    FUZZ_MAX_INPUT = 2048
};

struct fuzz_target {
    const char *name;

    /* Returns whether the input got past validation; for the collector, as far as a sweep. */
    bool (*run)(const uint8_t *bytes, size_t size);

    /* Writes a random input that is worth mutating, and returns its size. */
    size_t (*invent)(uint64_t *random, uint8_t bytes[FUZZ_MAX_INPUT]);
};

extern const struct fuzz_target record_target, frame_target, ticket_target, signature_target,
    collector_target;

/* What collector_target's runs have taken, in all. */
extern uint64_t fuzzed_paths[PATH_COUNT];

static inline _Noreturn void finding(const char *file, int line, const char *claim)
{
    (void)fprintf(stderr, "%s:%d: it is false that %s\n", file, line, claim);
    abort();
}

#define REQUIRE(claim) ((claim) ? (void)0 : finding(__FILE__, __LINE__, #claim))

/* A block of exactly that size, so that the sanitizer sees any read past its end. */
static inline void *exact_copy(const void *bytes, size_t size)
{
    if (size == 0)
        return NULL;
    void *copy = malloc(size);
    REQUIRE(copy);
    return memcpy(copy, bytes, size);
}

static inline size_t fill_randomly(uint64_t *random, uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)random_next(random);
    return size;
}

#endif
