/* Writes and reads routes, and passes parcels on. */
#include "collector/search/courier.h"

#include <string.h>

bool courier_reaches(const struct collector *c, node_id node)
{
    uint32_t peer = peer_find(c, node);
    return (peer == NO_PEER || !c->peers.at[peer].away) &&
           c->host.features(c->host.context, node) & FEATURE_SEARCH;
}

/* The route's length if the node is not on it. */
static uint32_t place_on(const struct search_route *route, node_id node)
{
    uint32_t place = 0;
    while (place < route->length && route->nodes[place] != node)
        place++;
    return place;
}

/* The place that follows on the parcel's way. Past either end it is no less than the length. */
static uint32_t place_after(const struct parcel *parcel, uint32_t place)
{
    return parcel_is_answer(parcel) ? place - 1 : place + 1;
}

bool courier_send(struct collector *c, const struct parcel *parcel)
{
    const struct search_route *route = &parcel->route;
    node_id to = route->nodes[place_after(parcel, place_on(route, c->config.self))];
    if (!courier_reaches(c, to))
        return false;
    uint32_t count = 1 + route->length + parcel->word_count;
    uint64_t *words = mem_resize(NULL, count, sizeof *words);
    if (!words)
        return false;
    words[0] = route->length;
    memcpy(&words[1], route->nodes, route->length * sizeof *words);
    for (uint32_t i = 0; i < parcel->word_count; i++)
        words[1 + route->length + i] = parcel->words[i];
    bool sent = peer_send(
        c, to,
        &MESSAGE(parcel->type, .number = parcel->request, .words = words, .word_count = count));
    mem_free(words);
    return sent;
}

static bool unpack(const struct message *message, struct parcel *parcel)
{
    uint64_t length = message->words[0];
    if (length > LONGEST_ROUTE || length >= message->word_count)
        return false;
    *parcel = (struct parcel){.type = (enum message_type)message->type,
                              .request = message->number,
                              .route.length = (uint32_t)length,
                              .words = &message->words[1 + length],
                              .word_count = message->word_count - 1 - (uint32_t)length};
    memcpy(parcel->route.nodes, &message->words[1], (size_t)length * sizeof *message->words);
    return true;
}

bool courier_receive(struct collector *c, node_id from, const struct message *message,
                     struct parcel *parcel)
{
    if (!unpack(message, parcel))
        return false;
    const struct search_route *route = &parcel->route;
    uint32_t place = place_on(route, c->config.self), sender = place_on(route, from);
    if (place == route->length || sender == route->length || place_after(parcel, sender) != place)
        return false;
    if (place_after(parcel, place) >= route->length)
        return true;
    if (!courier_send(c, parcel) && !parcel_is_answer(parcel))
        courier_send(c, &(struct parcel){MSG_SEARCH_REFUSED, parcel->request, *route, NULL, 0});
    return false;
}
