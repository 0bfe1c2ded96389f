/* The causes are kept in a ring of fixed size, so that hosts that have gone cost no memory. */
#include "runtime/values/cause.h"

#include <stdio.h>

enum {
    REMEMBERED = 32
};

static struct {
    node_id host;
    char text[CAUSE_SIZE];
} causes[REMEMBERED];
static unsigned latest;

void cause_describe(node_id host, const char *reason, char cause[CAUSE_SIZE])
{
    const struct net_address *address = net_address_of(node.net, host);
    enum net_obstacle obstacle = net_obstacle_to(node.net, host);
    bool tells_more = !reason || obstacle != NET_NO_ANSWER;
    snprintf(cause, CAUSE_SIZE, "%.256s: %s%s%s", address ? address->endpoint : "unknown endpoint",
             reason ? reason : "", reason && tells_more ? "; " : "",
             tells_more ? net_obstacle_text(obstacle) : "");
}

void cause_remember(node_id host, const char *cause)
{
    latest = (latest + 1) % REMEMBERED;
    causes[latest].host = host;
    snprintf(causes[latest].text, CAUSE_SIZE, "%s", cause);
}

const char *cause_recall(node_id host)
{
    for (unsigned age = 0; age < REMEMBERED; age++) {
        unsigned place = (latest + REMEMBERED - age) % REMEMBERED;
        if (causes[place].host == host)
            return causes[place].text;
    }
    return NULL;
}
