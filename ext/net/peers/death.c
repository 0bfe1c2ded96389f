/* Looks for a peer's listening socket in the kernel's tables of this network namespace. */
#include "net/peers/death.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/map.h"
#include "net/access/listener.h"

enum {
    LINE_SIZE = 512,
    UNKNOWN = INT_MAX, /* as a count of sockets, it proves nothing */

    UNIX_STATE_COLUMN = 5,
    UNIX_PATH_COLUMN = 7,
    UNIX_UNCONNECTED = 0x01, /* bound or listening */

    TCP_ADDRESS_COLUMN = 1,
    TCP_STATE_COLUMN = 3,
    TCP_LISTENING = 0x0a,
};

uint64_t seat_of(uint64_t place, const char *bound)
{
    uint64_t seat = place;
    for (const char *at = bound; place != 0 && *at; at++)
        seat = scramble(seat ^ (uint8_t)*at);
    return seat;
}

/* The rest of the line, from that column on. */
static const char *column(const char *line, int index)
{
    for (line += strspn(line, " "); index > 0; index--) {
        line += strcspn(line, " ");
        line += strspn(line, " ");
    }
    return line;
}

static unsigned long hexadecimal(const char *text)
{
    return strtoul(text, NULL, 16);
}

/* A socket keeps its path in the table after its file has been removed. */
static int count_on_path(FILE *table, const struct endpoint *bound)
{
    int count = 0;
    for (char line[LINE_SIZE]; fgets(line, sizeof line, table);) {
        line[strcspn(line, "\n")] = '\0';
        count += hexadecimal(column(line, UNIX_STATE_COLUMN)) == UNIX_UNCONNECTED &&
                 listener_is_named(column(line, UNIX_PATH_COLUMN), bound);
    }
    return count;
}

/* The listening sockets come first, and the connections after them can be very many. */
static int count_on_port(FILE *table, uint16_t port)
{
    int count = 0;
    for (char line[LINE_SIZE]; fgets(line, sizeof line, table);) {
        const char *colon = strchr(column(line, TCP_ADDRESS_COLUMN), ':');
        if (!colon)
            continue; /* the heading */
        if (hexadecimal(column(line, TCP_STATE_COLUMN)) != TCP_LISTENING)
            break;
        count += hexadecimal(colon + 1) == port;
    }
    return count;
}

/* A table is read in pieces, and a row can be missed if another goes in between. So it is read
 * twice. */
static int count_listeners(const char *table_path, const struct endpoint *bound)
{
    int most = 0;
    for (int reading = 0; reading < 2; reading++) {
        FILE *table = fopen(table_path, "re");
        if (!table)
            return UNKNOWN;
        int count = bound->tcp ? count_on_port(table, bound->port) : count_on_path(table, bound);
        most = ferror(table) ? UNKNOWN : count > most ? count : most;
        (void)fclose(table);
    }
    return most;
}

bool death_is_shown_by_kernel(const struct endpoint *bound)
{
    if (!endpoint_refuses(bound))
        return false;
    if (!bound->tcp)
        return count_listeners("/proc/net/unix", bound) == 0;
    /* A kernel without IPv6 has no table for it. */
    int on_ipv6 = count_listeners("/proc/net/tcp6", bound);
    return (on_ipv6 == 0 || (on_ipv6 == UNKNOWN && errno == ENOENT)) &&
           count_listeners("/proc/net/tcp", bound) == 0;
}

bool death_is_shown_by_successor(const struct endpoint *bound)
{
    return count_listeners("/proc/net/unix", bound) <= 1;
}
