/* Reading TCP_INFO. */
#include "net/access/connection.h"

#include <netinet/in.h>
#include <sys/socket.h>

#include <linux/tcp.h> /* libc's copy of the structure lacks the later fields */

#include "net/terms/bytes.h"

struct connection_news connection_news(int descriptor, uint64_t now)
{
    struct tcp_info info = {0};
    socklen_t size = sizeof info;
    if (descriptor < 0 || getsockopt(descriptor, IPPROTO_TCP, TCP_INFO, &info, &size) != 0)
        return (struct connection_news){0};
    return (struct connection_news){.heard_at = now - min_u64(info.tcpi_last_data_recv, now),
                                    .bytes_in = info.tcpi_bytes_received,
                                    .round_trip_ms = info.tcpi_rtt / 1000};
}
