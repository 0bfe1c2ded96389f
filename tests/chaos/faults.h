/* Starting the members, and doing them harm.
 *
 * Faults come in episodes. One has at most a kill, a stop, a cut and a famine of descriptors, which
 * begin together and fall on different members. A short one must end no session. A long one lasts
 * until it has ended every session that it silences, persistent ones apart. */
#ifndef DGC_CHAOS_FAULTS_H
#define DGC_CHAOS_FAULTS_H

#include "chaos/member.h"

enum {
    FAILURE_TIMEOUT_MS = 3000,
    NOBODY = -1,
};

enum stop {
    NO_STOP,
    SHORT_STOP,
    LONG_STOP,
    STOP_KINDS
};

/* Of the links among three members. */
enum cut {
    NO_CUT,
    SHORT_HANG_UP,
    SHORT_STUTTER, /* each connection breaks after a few hundred bytes */
    SHORT_FORGET,  /* the open connections go dead, and neither end is told */
    SLOW_LINKS,    /* lasts as a long cut does, and must end no session */
    LONG_HANG_UP,
    LONG_SWALLOW,
    CUT_KINDS
};

struct episode {
    bool kill;
    enum stop stop;
    enum cut cut;
    bool famine; /* a member can neither accept nor connect, and loses the connections to it */
};

/* Each member's count of descriptors before it had a peer. */
extern long descriptors_alone[MEMBERS];

void members_start(uint64_t seed);
void members_stop(void);

/* Has every member check its sessions and renew those that have ended. */
void members_meet(void);

/* Begins all but the kill. Gives the member for faults_kill, or NOBODY. */
int faults_begin(struct episode episode);
void faults_kill(int member);

/* Ends the faults whose time has come. False once none is left. */
bool faults_advance(void);

/* Whether a call between the two may have to wait for a fault to end. */
bool faults_delay(int one, int other);

/* The proxy's kernel answers keepalive probes, so a member cannot find these out as it would behind
 * a real firewall. */
void faults_close_forgotten_connections(void);

#endif
