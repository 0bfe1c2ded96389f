/* Sentences for the user: why a call failed, and what was turned away. */
#ifndef DGC_NET_ACCESS_ERROR_H
#define DGC_NET_ACCESS_ERROR_H

#include "net/terms/terms.h"

/* Formats the text, with control characters made harmless. */
__attribute__((format(printf, 2, 3))) void net_explain(char text[NET_ERROR_SIZE],
                                                       const char *format, ...);

/* Explains, and yields the status. */
#define net_error(error, status, ...) (net_explain(error, __VA_ARGS__), (status))

#define REFUSALS_LOGGED_PER_PERIOD 10

struct refusal_log {
    const struct net_host *host;
    struct net_counters *counters;
    uint64_t period_ends;
    uint64_t logged[REFUSALS_LOGGED_PER_PERIOD]; /* hashes of this period's lines */
    uint32_t logged_count;
};

/* Begins a new period if the last is over, or had no refusal. */
void refusal_log_advance(struct refusal_log *log, uint64_t now);

/* Counts a refusal, and logs "refused " and the text unless it is a repeat or one too many. */
__attribute__((format(printf, 2, 3))) void net_refuse(struct refusal_log *log, const char *format,
                                                      ...);

/* Logs the text at any rate, so it is for what happens once. */
__attribute__((format(printf, 2, 3))) void net_warn(struct refusal_log *log, const char *format,
                                                    ...);

#endif
