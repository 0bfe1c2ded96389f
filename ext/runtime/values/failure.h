/* The name and the value that a failure may have besides its text. Together they are its details:
 * an array of the two, or nil. All of this is [mutator], and needs neither the lock nor a node. */
#ifndef DGC_RUNTIME_FAILURE_H
#define DGC_RUNTIME_FAILURE_H

#include "dgc.h"
#include "runtime/support/error.h"

/* Adds details to the failure that this thread has just noted. Ignores any other value. */
void failure_attach(dgc_value details);

/* Those of the last failure, if it had this status. */
dgc_value failure_details_for(dgc_status status);

/* Forgets the details, which may be keeping remote objects alive. */
void failure_release(void);

/* For code that fails in the course of something else. It must lie where libgc scans. */
struct saved_failure {
    struct last_error error;
    dgc_value details;
};

void failure_save(struct saved_failure *saved);
void failure_restore(const struct saved_failure *saved);

/* Notes what a caller is to see of a handler's `status`, and gives that. The handler's own failures
 * must not pass for failures of the call, such as a dead target. */
dgc_status failure_of_handler(dgc_status status, const char *method);

#endif
