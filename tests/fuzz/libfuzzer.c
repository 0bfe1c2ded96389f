/* libFuzzer's way in. The environment variable FUZZ_TARGET names the target. */
#include "fuzz/target.h"

enum {
    INVENTED_PERCENT = 2
};

size_t LLVMFuzzerMutate(uint8_t *bytes, size_t size, size_t max_size);

static const struct fuzz_target *target;

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc;
    (void)argv;
    const struct fuzz_target *all[] = {&record_target, &frame_target, &ticket_target,
                                       &signature_target, &collector_target};
    const char *name = getenv("FUZZ_TARGET");
    for (size_t i = 0; name && i < sizeof all / sizeof *all; i++)
        if (strcmp(all[i]->name, name) == 0)
            target = all[i];
    if (target)
        return 0;
    (void)fputs("Set FUZZ_TARGET to record, frame, ticket, signature or collector.\n", stderr);
    exit(EXIT_FAILURE);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    target->run(bytes, size);
    return 0;
}

/* Invented inputs stand in for a seed corpus, which would go stale as formats grow. */
size_t LLVMFuzzerCustomMutator(uint8_t *bytes, size_t size, size_t max_size, unsigned seed)
{
    uint64_t random = seed;
    if (max_size >= FUZZ_MAX_INPUT && random_percent(&random, INVENTED_PERCENT))
        return target->invent(&random, bytes);
    return LLVMFuzzerMutate(bytes, size, max_size);
}
