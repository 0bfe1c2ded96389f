/* The details of the last failure on each thread. */
#ifndef DGC_RUNTIME_ERROR_H
#define DGC_RUNTIME_ERROR_H

#include <string.h>

#include "dgc.h"
#include "net/net.h"
#include "wire/record.h"

extern _Thread_local struct last_error {
    dgc_status status;
    bool has_details; /* values/failure.c holds a name and a value for it */
    char text[WIRE_MAX_TEXT + 1];
} last_error;

void error_note(dgc_status status, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Notes the details and gives the status, which is evaluated twice. A macro, so that static
 * analysis can see what it gives. */
#define fail(status, ...) (error_note(status, __VA_ARGS__), (status))

/* A failure with nothing to add to dgc_strerror. */
static inline dgc_status fail_plainly(dgc_status status)
{
    return fail(status, "%s", dgc_strerror(status));
}

/* `attempt` follows the word "cannot", and `error` is an errno. */
#define fail_to(attempt, error) fail(DGC_ERR_SYSTEM, "cannot " attempt ": %s", strerror(error))

/* Makes error_text_for disregard the failures so far. */
void error_forget(void);

/* The details, if the last failure had this status, and otherwise dgc_strerror's words. */
const char *error_text_for(dgc_status status);

/* Whether a number from a peer is a dgc_status. */
bool error_is_known(uint64_t status);

/* `details` may be NULL. Gives DGC_OK for NET_OK. */
dgc_status error_from_net(enum net_status status, const char *details);

#endif
