/* Counts openings and echoes, after Dijkstra and Scholten. All members above an open one are open,
 * so what it promises reaches the leader before the stage can end. */
#include "collector/termination/echo.h"

#include "collector/group/nest.h"
#include "collector/termination/stage.h"

void echo_receive(struct collector *c, struct trace *trace, const struct message *message)
{
    struct nest *nest = &trace->nest;
    struct child *child = nest_find_child(trace, message->other);
    if (message->type == MSG_REOPEN && comes_from_parent(trace, message)) {
        nest_open(trace);
    } else if (message->type == MSG_REOPEN_REQUEST && child) {
        child->wants_reopening = nest->wants_reopening = true;
    } else if (message->type == MSG_ECHO && child) {
        count_down(&child->echoes_awaited, message->number);
        nest->findings |= message->words[0];
        must(c, set_add_all(&nest->promised, message->traces, message->trace_count));
    }
}

/* A member that has echoed must be reopened itself before it can reopen a child. */
static void reopen(struct collector *c, struct trace *trace)
{
    struct nest *nest = &trace->nest;
    if (!trace->passed_token) {
        nest->wants_reopening = false;
        VEC_EACH (child, &nest->children)
            if (child->wants_reopening)
                nest_open_child(c, trace, child, MESSAGE(MSG_REOPEN));
    } else if (nest->wants_reopening && !nest->asked_to_reopen) {
        nest->asked_to_reopen = true;
        tell(c, trace, nest->parent, MESSAGE(MSG_REOPEN_REQUEST));
    }
}

static bool all_have_echoed(const struct trace *trace)
{
    VEC_EACH (child, &trace->nest.children)
        if (child->echoes_awaited > 0)
            return false;
    return true;
}

static void conclude(struct collector *c, struct trace *trace)
{
    struct nest *nest = &trace->nest;
    if (!stage_needs_second_lap(trace, nest->findings) || nest->lapped_view == trace->view) {
        stage_conclude(c, trace, nest->findings);
        return;
    }
    nest->lapped_view = trace->view;
    stage_announce(c, trace, STAGE_GRAY);
}

void echo_advance(struct collector *c, struct trace *trace)
{
    struct nest *nest = &trace->nest;
    if (!is_nested(trace) || trace->stage > STAGE_CONFIRM)
        return;
    reopen(c, trace);
    if (trace->passed_token || !all_have_echoed(trace) || !in_consensus(trace) ||
        !stage_is_done(trace))
        return;
    nest->findings |= stage_findings(c, trace);
    if (has_parent(trace)) {
        tell(c, trace, nest->parent,
             MESSAGE(MSG_ECHO, .number = nest->echoes_owed, TRACES(&nest->promised),
                     WORDS(nest->findings)));
        nest->echoes_owed = nest->promised.count = 0;
        trace->passed_token = true;
    } else if (nest->promised.count == 0) {
        conclude(c, trace);
    }
}
