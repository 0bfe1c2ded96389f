/* Failures and obstacles as phrases, in which "it" is the peer. */
#include "net/terms/terms.h"

const char *net_failure_text(enum net_failure failure)
{
    static const char *const texts[] = {
        [NET_NO_FAILURE] = "it has not failed",
        [NET_FAILED_SILENT] = "it was silent for the whole failure timeout",
        [NET_FAILED_DEAD] = "its process is gone",
        [NET_FAILED_REPLACED] = "another process has taken its endpoint",
        [NET_FAILED_GOODBYE] = "it stopped",
        [NET_FAILED_FENCED] = "it gave this process up",
        [NET_FAILED_GIVEN_UP] = "this process gave it up",
        [NET_FAILED_BACKLOG] = "it stopped taking messages, and too many were waiting",
        [NET_FAILED_PROTOCOL] = "it broke the protocol, or sent a message over the size limit",
        [NET_FAILED_UNADMITTED] = "its key is not among the allowed keys",
    };
    return texts[failure < sizeof texts / sizeof *texts ? failure : NET_NO_FAILURE];
}

const char *net_obstacle_text(enum net_obstacle obstacle)
{
    static const char *const texts[] = {
        [NET_NO_ANSWER] = "it has not answered",
        [NET_UNREACHABLE] = "nothing listens there, or the host cannot be reached",
        [NET_KEY_REJECTED] =
            "the handshake failed: each end must have the other's key among its allowed keys",
        [NET_WRONG_VERSION] = "it speaks another version of the protocol",
        [NET_CROWDED] = "one end is at its limit of peers, descriptors or memory",
        [NET_UNRESOLVED] = "the host name is unknown, or the resolver has not answered",
        [NET_OTHER_NODE] = "that endpoint leads to another process",
    };
    return texts[obstacle < sizeof texts / sizeof *texts ? obstacle : NET_NO_ANSWER];
}
