/* The commands of dgcctl, and what they share. */
#ifndef DGC_CLI_COMMAND_H
#define DGC_CLI_COMMAND_H

#include "base/vec.h"
#include "runtime/support/settings.h"

/* Scripts rely on these: see dgcctl.1. */
enum exit_status {
    STATUS_OK = 0,
    STATUS_FAILED = 1,
    STATUS_USAGE = 2,
    STATUS_INCOMPLETE = 3,
    STATUS_NO_OBJECT = 4,
    STATUS_NO_ROOT = 5,
};

struct invocation {
    const char *operands[2];
    struct settings settings; /* the library's, for the keys */
    bool json, no_collect;
    uint32_t timeout_ms, interval_ms;
    uint32_t count; /* zero if not given */
    VEC(const char *) allow;
};

enum exit_status run_keygen(const struct invocation *invocation);
enum exit_status run_stats(const struct invocation *invocation);
enum exit_status run_peers(const struct invocation *invocation);
enum exit_status run_objects(const struct invocation *invocation);
enum exit_status run_collect(const struct invocation *invocation);
enum exit_status run_top(const struct invocation *invocation);
enum exit_status run_why(const struct invocation *invocation);
enum exit_status run_graph(const struct invocation *invocation);

/* One line on standard error, fit for a terminal. */
void complain(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Complains and exits. With --json, the error also goes to standard output as JSON. */
_Noreturn void quit(enum exit_status status, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Wraps every allocation: unlike the library, a tool may simply stop. */
static inline void need_memory(bool allocated)
{
    if (!allocated)
        quit(STATUS_FAILED, "out of memory");
}

#endif
