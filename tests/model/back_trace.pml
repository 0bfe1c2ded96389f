/* One back trace and its sweep, against moving roots, stale summaries and a crash.
 * docs/model.md says what is left out. The inlines are named after ext/collector's functions.
 *
 * Node n hosts at most one object, also called n. On node n, item n is that object's entry, and any
 * other item m is the exit for object m. A set of items or of nodes is a bit mask. */

/* ---- Size ---- */

#define PAIR 1   /* 0 <-> 1 */
#define CLIENT 2 /* and node 2, which hosts nothing, holds 0 */

#ifndef SHAPE
#define SHAPE PAIR
#endif
#ifndef ROOTS
#define ROOTS 1
#endif
#ifndef INITIATOR
#define INITIATOR 0
#endif

#if SHAPE == PAIR
#define NODES 2
#else
#define NODES 3
#endif

#define BIT(n) (1 << (n))
#define HAS(set, n) (((set) & BIT(n)) != 0)
#define REMOVE(set, n) set = (set) & ~BIT(n)
#define COUNT(set) (((set) & 1) + ((set) >> 1 & 1) + ((set) >> 2 & 1))
#define EVERYONE (BIT(NODES) - 1)

/* The exits that object n points to. */
#define FIELDS(n) ((n) == 0 -> BIT(1) : ((n) == 1 -> BIT(0) : 0))

/* ---- Rules, of which -DWAIVED=... removes one ---- */

#define PURPLE_BARRIER 1
#define TRANSFER_BARRIER 2
#define BARRIERS_ON_REIMPORT 3
#define BARRIERS_ON_OLD_SUMMARY 4
#define CONFIRM_ROUND 5
#define MARK_BLACK_ACK_AWAITED 6

#ifndef WAIVED
#define WAIVED 0
#endif
#define FOLLOWS(rule) (WAIVED != rule)

/* ---- State ---- */

mtype = { REFERENCE, BLACKEN, MARK_BLACK, MARK_BLACK_ACK, BLACKEN_ACK, CONFIRM, REACHABILITY, SWEEP };

/* A full channel would block inside a d_step, which the verifier reports as an error. */
chan channels[NODES * NODES] = [3 + ROOTS] of { mtype, byte };
#define CHANNEL(from, to) channels[(from) * NODES + (to)]

typedef node_state {
    byte holders;  /* the entry list; empty once the entry is gone */
    byte isolated; /* items in the installed summary, and not outdated */
    byte black;
    byte summary;  /* items isolated in a collection that is not installed yet */
    byte touched;  /* items that barriers have hit since that collection */
    byte acks_awaited;
    byte ever_black; /* only without CONFIRM_ROUND */
    byte report;     /* the part of it that is made, while `reporting` */
    bit collected, blacken_ack_owed, noticed, reporting;
    bit done /* it has reported, or left the trace */
};
node_state node[NODES];

/* A root is in the mutator's hand on a node, or on its way there. */
typedef root_state {
    byte at, holds; /* a node, and an item there */
    bit exists, travelling
};
root_state root[ROOTS];

#define NOBODY NODES
byte crashed = NOBODY;
#define GIVEN_UP(n) (node[n].noticed -> BIT(crashed) : 0)

#define STAGE_GRAY 0
#define STAGE_BLACK 1
#define STAGE_CONFIRM 2
#define STAGE_OVER 3
byte stage, answers_awaited;
byte reports[NODES]; /* items, and above them the entry's count of holders */
#define COUNT_SHIFT 4

/* Scratch, which means nothing between steps. */
hidden byte i, j, items, live, accounted, type, word;

/* ---- The oracle ---- */

inline need(object) {
    if
    :: object != crashed ->
        assert(node[object].holders != 0); /* a live reference names a reclaimed entry */
        live = live | BIT(object)
    :: else
    fi
}

/* Nothing makes garbage live again, so it is enough to look when an entry goes. */
inline check() {
    live = 0;
    for (i : 0 .. ROOTS - 1) {
        if
        :: root[i].exists && root[i].holds == root[i].at && !root[i].travelling ->
            live = live | BIT(root[i].at)
        :: root[i].exists && (root[i].holds != root[i].at || root[i].travelling) ->
            need(root[i].holds)
        :: else
        fi
    }
    for (i : 0 .. NODES * NODES - 1) {
        for (j : 0 .. NODES - 1) {
            if
            :: HAS(live, i % NODES) && HAS(FIELDS(i % NODES), j) -> need(j)
            :: else
            fi
        }
    }
    skip /* a d_step may not end in a loop */
}

/* ---- barriers/barrier.c ---- */

inline colour_purple(n, set) {
    node[n].black = node[n].black & ~(FOLLOWS(PURPLE_BARRIER) -> set : 0)
}

inline outdate(here, item) {
    if
    :: FOLLOWS(TRANSFER_BARRIER) && HAS(node[here].isolated, item) ->
        items = (item == here -> BIT(here) | FIELDS(here) : BIT(item)) & node[here].isolated;
        node[here].isolated = node[here].isolated & ~items;
        colour_purple(here, items & ~BIT(here))
    :: else
    fi
}

inline barrier_apply(here, item) {
    node[here].touched = node[here].touched | BIT(item) & node[here].summary;
    colour_purple(here, BIT(item));
    outdate(here, item)
}

inline collect(n) {
    items = (node[n].holders != 0 -> BIT(n) | FIELDS(n) : 0);
    for (i : 0 .. ROOTS - 1) {
        if
        :: root[i].exists && !root[i].travelling && root[i].at == n ->
            items = (root[i].holds == n -> 0 : items & ~BIT(root[i].holds))
        :: else
        fi
    }
    node[n].summary = items;
    node[n].collected = (items != 0 || node[n].isolated != 0) /* or it could change nothing */
}

inline install_summary(n) {
    node[n].isolated = node[n].summary;
    for (i : 0 .. NODES - 1) {
        if
        :: FOLLOWS(BARRIERS_ON_OLD_SUMMARY) &&
           (HAS(node[n].touched, i) || i == n && node[n].holders == 0) -> outdate(n, i)
        :: else
        fi
    }
    node[n].summary = 0;
    node[n].touched = 0;
    node[n].collected = false
}

/* ---- black/mark_black.c and black/reachability.c ---- */

inline post(sender, receiver, what, with) {
    if
    :: receiver != crashed -> CHANNEL(sender, receiver) ! what, with
    :: else
    fi
}

inline blacken(here, item) {
    node[here].black = node[here].black | BIT(item);
    node[here].ever_black = (FOLLOWS(CONFIRM_ROUND) -> 0 : node[here].ever_black | BIT(item))
}

inline on_blacken(n, is_gray) {
    node[n].blacken_ack_owed = true;
    if
    :: is_gray && node[n].holders != 0 && HAS(node[n].isolated, n) ->
        blacken(n, n);
        node[n].acks_awaited = (FOLLOWS(MARK_BLACK_ACK_AWAITED) -> node[n].holders : 0);
        for (i : 0 .. NODES - 1) {
            if
            :: HAS(node[n].holders, i) -> post(n, i, MARK_BLACK, 0)
            :: else
            fi
        }
    :: else
    fi
}

inline on_mark_black(n, host) {
    post(n, host, MARK_BLACK_ACK, 0);
    if
    :: HAS(node[n].isolated, host) -> blacken(n, host)
    :: else
    fi
}

/* From here on only the entry's colour is ever read, so the rest would merely multiply states. */
inline retire(n) {
    node[n].done = true;
    node[n].reporting = false;
    node[n].report = 0;
    node[n].black = node[n].black & BIT(n);
    node[n].ever_black = 0;
    node[n].isolated = 0;
    node[n].summary = 0;
    node[n].touched = 0;
    node[n].collected = false
}

#define STILL_BLACK(n)                                                                             \
    (FOLLOWS(CONFIRM_ROUND) -> node[n].black & node[n].isolated : node[n].ever_black)

/* A report is a job, and the mutator can act between its slices. */
inline report_entries(n) {
    node[n].reporting = true;
    node[n].report = (HAS(STILL_BLACK(n), n) -> BIT(n) | COUNT(node[n].holders) << COUNT_SHIFT : 0)
}

/* The entry is the whole back list of each exit, so none is reported without it. */
inline report_exits(n) {
    items = (node[n].report != 0 -> node[n].report | STILL_BLACK(n) & ~GIVEN_UP(n) : 0);
    post(n, INITIATOR, REACHABILITY, items);
    retire(n)
}

inline end_visit(n) {
    retire(n);
    node[n].black = 0;
    node[n].acks_awaited = 0;
    node[n].blacken_ack_owed = false
}

inline on_sweep(n, is_garbage) {
    if
    :: is_garbage && HAS(node[n].black, n) ->
        node[n].holders = 0;
        check();
#ifdef WITNESS
        /* Fails when the whole cycle has been swept, with that node crashed. */
        assert(!(node[0].holders == 0 && node[1].holders == 0 && crashed == WITNESS))
#endif
    :: else
    fi;
    end_visit(n)
}

/* ---- black/back_trace.c, verdict/ and sweep/ ---- */

/* Mark gray never reaches the client, which joins only as a holder. */
#define ASKED(request) (SHAPE == CLIENT && request == BLACKEN -> EVERYONE & ~BIT(2) : EVERYONE)

inline ask_participants(next_stage, request) {
    for (i : 0 .. NODES - 1) {
        if
        :: HAS(ASKED(request), i) -> post(INITIATOR, i, request, 0)
        :: else
        fi
    }
    stage = next_stage;
    answers_awaited = ASKED(request) & ~GIVEN_UP(INITIATOR)
}

inline decide_and_sweep() {
    live = 0;
    for (i : 0 .. NODES - 1) {
        accounted = 0;
        for (j : 0 .. NODES - 1) {
            accounted = accounted + (j != i && HAS(reports[j], i))
        }
        live = live | (HAS(reports[i], i) && accounted == reports[i] >> COUNT_SHIFT -> 0 : BIT(i))
    }
    for (i : 0 .. NODES * NODES - 1) {
        live = live | (HAS(live, i % NODES) -> reports[i % NODES] & EVERYONE : 0)
    }
    for (i : 0 .. NODES - 1) {
        reports[i] = 0;
        word = !HAS(live, i);
        post(INITIATOR, i, SWEEP, word)
    }
    stage = STAGE_OVER
}

/* ---- The mutator ---- */

inline drop(r) {
    root[r].exists = false;
    root[r].travelling = false;
    root[r].at = 0;
    root[r].holds = 0
}

inline send(r, to) {
    barrier_apply(root[r].at, root[r].holds);
    post(root[r].at, to, REFERENCE, r);
    root[r].at = to;
    root[r].travelling = true;
    if
    :: to == crashed -> drop(r)
    :: else
    fi
}

inline on_reference(n, r) {
    root[r].travelling = false;
    if
    :: root[r].holds == n || FOLLOWS(BARRIERS_ON_REIMPORT) -> barrier_apply(n, root[r].holds)
    :: else
    fi
}

#define IN_HAND(r) (root[r].exists && !root[r].travelling)
#define ON_OBJECT(r) (IN_HAND(r) && root[r].holds == root[r].at)

#define FOLLOW_FIELD(r, m) d_step { ON_OBJECT(r) && HAS(FIELDS(root[r].at), m) -> root[r].holds = m }
#define SEND_TO_HOLDER(r, m)                                                                       \
    d_step { ON_OBJECT(r) && HAS(node[root[r].at].holders, m) -> send(r, m) }

proctype mutator(byte r) {
end:
    do
    :: FOLLOW_FIELD(r, 0)
    :: FOLLOW_FIELD(r, 1)
    :: SEND_TO_HOLDER(r, 0)
    :: SEND_TO_HOLDER(r, 1)
    :: SEND_TO_HOLDER(r, 2)
    :: d_step { IN_HAND(r) && root[r].holds != root[r].at -> send(r, root[r].holds) }
    :: d_step { IN_HAND(r) -> drop(r) }
    od
}

/* ---- Faults ---- */

inline discard(channel) {
    do
    :: channel ? type, word ->
        if
        :: type == REFERENCE -> drop(word)
        :: else
        fi
    :: empty(channel) -> break
    od
}

inline forget_trace() {
    stage = STAGE_OVER;
    answers_awaited = 0;
    for (i : 0 .. NODES - 1) {
        reports[i] = 0
    }
}

/* What the node has sent may still arrive, at each peer until that peer notices. */
inline crash(n) {
    crashed = n;
    for (i : 0 .. NODES - 1) {
        discard(CHANNEL(i, n))
    }
    for (i : 0 .. ROOTS - 1) {
        if
        :: root[i].at == n -> drop(i)
        :: else
        fi
    }
    end_visit(n);
    node[n].holders = 0;
    if
    :: n == INITIATOR -> forget_trace()
    :: else
    fi
}

inline peer_failed(n) {
    node[n].noticed = true;
    discard(CHANNEL(crashed, n));
    REMOVE(node[n].acks_awaited, crashed);
    if
    :: crashed == INITIATOR -> end_visit(n)
    :: n == INITIATOR -> REMOVE(answers_awaited, crashed)
    :: else
    fi;
    if
    :: HAS(node[n].holders, crashed) ->
        REMOVE(node[n].holders, crashed);
        REMOVE(node[n].black, n);
        if
        :: node[n].holders == 0 -> barrier_apply(n, n); check()
        :: else
        fi
    :: else
    fi
}

/* ---- Nodes and links ---- */

proctype process(byte n) {
end:
    do
    :: d_step { FIELDS(n) != 0 && !node[n].done && !node[n].collected -> collect(n) }
    :: d_step { node[n].collected && !node[n].reporting -> install_summary(n) }
    :: d_step { node[n].reporting -> report_exits(n) }
    :: d_step {
        node[n].blacken_ack_owed && node[n].acks_awaited == 0 ->
        node[n].blacken_ack_owed = false;
        post(n, INITIATOR, BLACKEN_ACK, 0)
    }
    :: d_step { crashed == NOBODY -> crash(n) }
    :: d_step { crashed != NOBODY && crashed != n && !node[n].noticed -> peer_failed(n) }
    od
}

proctype initiator() {
end:
    do
    :: d_step { stage == STAGE_GRAY -> ask_participants(STAGE_BLACK, BLACKEN) }
    :: d_step {
        stage == STAGE_BLACK && answers_awaited == 0 -> ask_participants(STAGE_CONFIRM, CONFIRM)
    }
    :: d_step { stage == STAGE_CONFIRM && answers_awaited == 0 -> decide_and_sweep() }
    od
}

#define MAY_DELIVER (len(CHANNEL(from, to)) > 0)

proctype link(byte from, to) {
end:
    do
    /* A call overtakes the trace messages that wait in the inbox. */
    :: d_step {
        CHANNEL(from, to) ?? [REFERENCE, _] ->
        CHANNEL(from, to) ?? REFERENCE, word;
        on_reference(to, word)
    }
    /* Mark gray may have missed any entry. */
    :: d_step {
        MAY_DELIVER && CHANNEL(from, to) ? [BLACKEN, _] ->
        CHANNEL(from, to) ? _, _;
        on_blacken(to, false)
    }
    :: d_step {
        MAY_DELIVER ->
        CHANNEL(from, to) ? type, word;
        if
        :: type == REFERENCE -> on_reference(to, word)
        :: type == BLACKEN -> on_blacken(to, true)
        :: type == MARK_BLACK -> on_mark_black(to, from)
        :: type == MARK_BLACK_ACK -> REMOVE(node[to].acks_awaited, from)
        :: type == BLACKEN_ACK -> REMOVE(answers_awaited, from)
        :: type == CONFIRM -> report_entries(to)
        :: type == REACHABILITY -> REMOVE(answers_awaited, from); reports[from] = word
        :: type == SWEEP -> on_sweep(to, word)
        fi
    }
    od
}

init {
    byte n;
    atomic {
        node[0].holders = (SHAPE == PAIR -> BIT(1) : BIT(1) | BIT(2));
        node[1].holders = BIT(0);
        for (n : 0 .. ROOTS - 1) {
            root[n].exists = true;
            run mutator(n)
        }
        for (n : 0 .. NODES - 1) {
            run process(n)
        }
        for (n : 0 .. NODES * NODES - 1) {
            run link(n / NODES, n % NODES)
        }
        run initiator()
    }
}
