/* Announces and begins each stage. */
#include "collector/termination/stage.h"

#include "collector/sweep/exchange.h"
#include "collector/sweep/sweep.h"

static void begin_stage(struct collector *c, struct trace *trace, enum stage stage)
{
    group_enter_stage(c, trace, stage);
    if (stage == STAGE_EXCHANGE)
        exchange_begin(c, trace);
    else if (stage == STAGE_SWEEP)
        sweep_begin(c, trace);
}

void stage_announce(struct collector *c, struct trace *trace, enum stage stage)
{
    VEC_EACH (member, &trace->group)
        if (!same_trace(*member, trace->id))
            tell(c, trace, *member, MESSAGE(MSG_NEXT_STAGE, .number = trace->view, WORDS(stage)));
    if (stage == STAGE_EXCHANGE)
        trace->exchange_acks_awaited += trace->group.count - 1;
    begin_stage(c, trace, stage);
}

void stage_receive(struct collector *c, struct trace *trace, const struct message *message)
{
    uint64_t next = message->words[0];
    if (message->number == trace->view && same_trace(message->other, trace->group.at[0]) &&
        trace->merge.id == 0 && (next == trace->stage + 1 || next == STAGE_SWEEP))
        begin_stage(c, trace, (enum stage)next);
}

void stage_advance(struct collector *c, struct trace *trace)
{
    if (exchange_advance(c, trace))
        stage_announce(c, trace, STAGE_SWEEP);
}
