/* Makes the random runs whose numbers come on standard input, and stops at the first that breaks
 * the oracle, leaks memory or hangs. Run 4n is seed n without faults, and the next three are
 * seeds 3n to 3n + 2 with. */
#include <inttypes.h>
#include <sys/time.h>

#include "base/memory.h"
#include "mutants/switch.h"
#include "sim/random_run.h"

enum {
    HANG_SECONDS = 4, /* of processor time, for one run */
};

/* ---- In place of base/memory.c's, by the linker's --wrap ---- */

static int64_t blocks;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
void *__real_mem_zeroed(size_t count, size_t size);
void *__real_mem_resize(void *block, size_t count, size_t size);
void __real_mem_free(void *block);

void *__wrap_mem_zeroed(size_t count, size_t size)
{
    void *block = __real_mem_zeroed(count, size);
    blocks += block != NULL;
    return block;
}

void *__wrap_mem_resize(void *block, size_t count, size_t size)
{
    void *resized = __real_mem_resize(block, count, size);
    blocks += resized && !block;
    return resized;
}

void __wrap_mem_free(void *block)
{
    blocks -= block != NULL;
    __real_mem_free(block);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

/* ---- The runs ---- */

static bool passes(uint64_t run)
{
    bool faults = run % 4 != 0;
    uint64_t seed = faults ? run / 4 * 3 + run % 4 - 1 : run / 4;
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){.it_value.tv_sec = HANG_SECONDS}, NULL);
    struct run_result result = random_run(seed, (struct run_options){.faults = faults});
    if (!result.violation[0] && blocks == 0)
        return true;
    printf("%s--seed %" PRIu64 ": %s\n", faults ? "--faults " : "", seed,
           result.violation[0] ? result.violation : "memory leaks");
    return false;
}

int main(void)
{
    for (char line[32]; fgets(line, sizeof line, stdin);) {
        if (!passes(strtoull(line, NULL, 10)))
            return EXIT_FAILURE;
        mutant_take_census();
    }
    return EXIT_SUCCESS;
}
