#include "chaos/faults.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "chaos/model.h"
#include "support/proxy.h"
#include "unit/random.h"

enum {
    PROXIED = 6, /* these members listen on tcp behind a proxy, and the rest on ipc */
    CUT_MEMBERS = 3,
    STUTTER_BYTES = 1000,
    SLOW_BYTES_PER_S = 16000,
    SLOW_DELAY_MS = 40,
    FREE_IN_FAMINE = 4, /* too few for the library to use, and enough for an accept under way */

    /* Long enough for a peer to be reported away, and leaves a loaded machine time to recover. */
    SHORT_MS = FAILURE_TIMEOUT_MS * 2 / 5,
    LONG_MS = FAILURE_TIMEOUT_MS * 5 / 4,
};

static const struct role {
    const char *environment;
    bool mortal; /* the others last the whole run, so that their leaks add up */
} roles[MEMBERS] = {
    [PERSISTENT_MEMBER] = {"DGC_PERSISTENT=1", true},
    {"", false},
    {"DGC_WORKERS=2", false},
    {AS_A_LANGUAGE_RUNTIME, true},
    {"GC_MARKERS=2", true},
    {"", true},
    {"", false},
    {"DGC_WORKERS=1", true},
};

struct outage {
    unsigned members; /* a bit for each; zero once it is over */
    long ends_at;
    bool fences;
};

long descriptors_alone[MEMBERS];

static uint64_t random_state;
static struct proxy *proxies[PROXIED];
static struct outage death, stop, cut, famine;
static struct rlimit plenty;

static bool includes(const struct outage *outage, int member)
{
    return outage->members >> member & 1;
}

static int only_member(const struct outage *outage)
{
    return __builtin_ctz(outage->members);
}

/* ---- Members ---- */

static void start_member(int member)
{
    char environment[512], address[128] = "";
    if (member < PROXIED)
        snprintf(address, sizeof address,
                 "DGC_ENDPOINT=tcp://127.0.0.1:* DGC_ADVERTISE=tcp://127.0.0.1:%u",
                 proxy_port(proxies[member]));
    snprintf(
        environment, sizeof environment,
        "DGC_INSECURE=1 DGC_FAILURE_TIMEOUT_MS=%d DGC_LOOKUP_TIMEOUT_MS=%d DGC_TRACING=%d %s %s",
        FAILURE_TIMEOUT_MS, PATIENCE_MS, board->plant != PLANT_CYCLES, address,
        roles[member].environment);
    if (board->actors[member])
        respawn_unstarted(board->actors[member], environment);
    else
        board->actors[member] = spawn_unstarted(environment);
    descriptors_alone[member] = run(board->actors[member], member_start, .number = member);
    if (member < PROXIED)
        proxy_set_target(proxies[member], (uint16_t)run(board->actors[member], member_port));
}

void members_start(uint64_t seed)
{
    random_state = ~seed;
    for (int member = 0; member < PROXIED; member++)
        assert_non_null(proxies[member] = proxy_start());
    for (int member = 0; member < MEMBERS; member++) {
        start_member(member);
        for (int other = 0; other < MEMBERS; other++)
            board->fenced[member][other] = other != member;
    }
    members_meet();
}

void members_stop(void)
{
    for (int member = 0; member < PROXIED; member++)
        if (proxies[member])
            proxy_stop(proxies[member]);
}

void members_meet(void)
{
    for (int member = 0; member < MEMBERS; member++)
        begin(board->actors[member], member_meet_all);
    for (int member = 0; member < MEMBERS; member++)
        finish(board->actors[member]);
    memset(board->fenced, 0, sizeof board->fenced);
}

/* ---- Beginning ---- */

static bool is_spared(int member)
{
    return !includes(&death, member) && !includes(&stop, member) && !includes(&cut, member);
}

static int pick_spared(int among)
{
    for (;;) {
        int member = (int)random_below(&random_state, (uint32_t)among);
        if (is_spared(member))
            return member;
    }
}

static void set_length(struct outage *outage, bool is_long)
{
    outage->fences = is_long;
    outage->ends_at = now_ms() + (is_long ? LONG_MS : random_below(&random_state, SHORT_MS));
}

/* A member whose proxy is down can still connect out, so a cut parts only two that are both in it.
 */
static bool silences(const struct outage *outage, int one, int other)
{
    if (outage == &cut)
        return one != other && includes(outage, one) && includes(outage, other);
    return includes(outage, one) != includes(outage, other);
}

static bool must_fence(const struct outage *outage, int one, int other)
{
    return outage->fences && silences(outage, one, other) && one != PERSISTENT_MEMBER &&
           other != PERSISTENT_MEMBER;
}

static void cut_off(struct proxy *proxy, enum cut kind)
{
    if (kind == SHORT_STUTTER) {
        proxy_cut_randomly(proxy, random_next(&random_state), STUTTER_BYTES);
        proxy_cut(proxy);
    } else if (kind == SLOW_LINKS) {
        proxy_slow_down(proxy, SLOW_BYTES_PER_S, SLOW_DELAY_MS);
    } else if (kind == SHORT_HANG_UP || kind == LONG_HANG_UP) {
        proxy_set_mode(proxy, PROXY_HANG_UP);
    } else {
        proxy_set_mode(proxy, PROXY_SWALLOW);
        if (kind == SHORT_FORGET)
            proxy_set_mode(proxy, PROXY_PASS);
    }
}

/* Lowers the member's limit to just above the descriptors that it has. */
static void starve(int member)
{
    pid_t pid = board->actors[member]->pid;
    assert_int_equal(prlimit(pid, RLIMIT_NOFILE, NULL, &plenty), 0);
    struct rlimit limit = {.rlim_max = plenty.rlim_max};
    for (int spare = 0; spare < FREE_IN_FAMINE; limit.rlim_cur++) {
        char path[64];
        snprintf(path, sizeof path, "/proc/%d/fd/%d", pid, (int)limit.rlim_cur);
        spare += lstat(path, &(struct stat){0}) != 0;
    }
    assert_int_equal(prlimit(pid, RLIMIT_NOFILE, &limit, NULL), 0);
    if (member < PROXIED)
        proxy_cut(proxies[member]);
}

int faults_begin(struct episode episode)
{
    int victim = NOBODY;
    while (episode.kill && (victim == NOBODY || !roles[victim].mortal))
        victim = pick_spared(MEMBERS);
    death = (struct outage){.members = episode.kill ? 1U << victim : 0, .ends_at = LONG_MAX};
    for (int member = 0; member < MEMBERS; member++)
        for (int other = 0; other < MEMBERS; other++)
            board->gave_up[member][other] = false;

    if (episode.stop != NO_STOP) {
        stop.members = 1U << pick_spared(MEMBERS);
        set_length(&stop, episode.stop == LONG_STOP);
        kill_actor(board->actors[only_member(&stop)], SIGSTOP);
    }
    for (int i = 0; episode.cut != NO_CUT && i < CUT_MEMBERS; i++) {
        int member = pick_spared(PROXIED);
        cut.members |= 1U << member;
        cut_off(proxies[member], episode.cut);
    }
    set_length(&cut, episode.cut >= SLOW_LINKS);
    cut.fences = episode.cut >= LONG_HANG_UP;
    if (episode.famine) {
        famine.members = 1U << pick_spared(MEMBERS);
        set_length(&famine, false);
        starve(only_member(&famine));
    }

    for (int one = 0; one < MEMBERS; one++)
        for (int other = 0; other < one; other++)
            if (must_fence(&stop, one, other) || must_fence(&cut, one, other))
                model_fence(one, other);
    if (getenv("DGC_LOG"))
        fprintf(stderr, "episode: kill %#x, stop %#x of kind %d, cut %#x of kind %d, famine %#x\n",
                death.members, stop.members, episode.stop, cut.members, episode.cut,
                famine.members);
    return victim;
}

void faults_kill(int member)
{
    board->ids[member] = 0;
    kill_actor(board->actors[member], SIGKILL);
    if (member < PROXIED)
        proxy_set_target(proxies[member], 0); /* its port is anybody's now */
    set_length(&death, false);
}

/* ---- Ending ---- */

static bool has_run_its_course(const struct outage *outage, unsigned killed)
{
    if (outage->members == 0 || now_ms() < outage->ends_at)
        return false;
    for (int one = 0; one < MEMBERS; one++) {
        for (int other = 0; other < one; other++) {
            if (!must_fence(outage, one, other) || (killed & (1U << one | 1U << other)) ||
                board->gave_up[one][other] || board->gave_up[other][one])
                continue;
            if (now_ms() > outage->ends_at + PATIENCE_MS)
                fail_msg("members %d and %d never gave each other up", one, other);
            return false;
        }
    }
    return true;
}

bool faults_advance(void)
{
    static unsigned killed; /* in this episode */
    killed |= death.members;
    if (has_run_its_course(&stop, killed)) {
        kill_actor(board->actors[only_member(&stop)], SIGCONT);
        stop.members = 0;
    }
    if (has_run_its_course(&cut, killed)) {
        for (int member = 0; member < PROXIED; member++) {
            proxy_cut_randomly(proxies[member], 0, 0);
            proxy_slow_down(proxies[member], 0, 0);
            proxy_set_mode(proxies[member], PROXY_PASS);
        }
        cut.members = 0;
    }
    if (has_run_its_course(&famine, killed)) {
        pid_t pid = board->actors[only_member(&famine)]->pid;
        assert_int_equal(prlimit(pid, RLIMIT_NOFILE, &plenty, NULL), 0);
        famine.members = 0;
    }
    if (has_run_its_course(&death, killed)) {
        start_member(only_member(&death));
        death.members = 0;
    }
    bool any_left = death.members || stop.members || cut.members || famine.members;
    killed = any_left ? killed : 0;
    return any_left;
}

bool faults_delay(int one, int other)
{
    return includes(&stop, one) || includes(&stop, other) || silences(&cut, one, other) ||
           silences(&famine, one, other);
}

void faults_close_forgotten_connections(void)
{
    for (int member = 0; member < PROXIED; member++)
        proxy_cut_forgotten(proxies[member]);
}
