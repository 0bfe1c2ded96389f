/* Runs the passes of the open job. */
#include "collector/core/job.h"

void job_begin(struct collector *c, job_pass *const *passes, void *subject)
{
    c->job = (struct job){.passes = passes, .subject = subject};
    c->stirred = true;
}

uint32_t job_take(struct collector *c, uint32_t count)
{
    struct job *job = &c->job;
    uint32_t left = count > job->cursor ? count - job->cursor : 0;
    uint32_t taken = left < c->effort ? left : c->effort;
    c->effort -= taken;
    job->took_some = taken > 0;
    return job->cursor += taken;
}

bool job_run(struct collector *c)
{
    struct job *job = &c->job;
    while (job_is_open(c) && c->effort > 0) {
        job_pass *const *running = job->passes;
        job->took_some = false;
        (*running)(c);
        if (job->passes != running || job->took_some)
            continue;
        job->cursor = 0;
        job->passes = running[1] ? running + 1 : NULL;
    }
    if (!job_is_open(c))
        return true;
    took(c, PATH_JOB_PAUSED);
    return false;
}

void job_finish(struct collector *c)
{
    uint32_t effort = c->effort;
    while (job_is_open(c)) {
        c->effort = ANY_EFFORT;
        job_run(c);
    }
    c->effort = effort;
}
