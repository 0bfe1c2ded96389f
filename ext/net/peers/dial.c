/* A dial's attempts. An endpoint does not say whose it is, so each admitted key is tried. */
#include "net/peers/dial.h"

void dial_serve(struct station *station, struct net_dial *dial)
{
    const struct keyring *keys = station->keys;
    bool secure = keyring_secures(keys, &dial->endpoint);
    if (dial->answer == NO_NODE)
        connector_run(station, &dial->connector, &dial->endpoint,
                      secure ? &keys->admitted.at[dial->key_index] : NULL);
}

void dial_lose_link(struct station *station, struct net_dial *dial, enum net_obstacle obstacle)
{
    bool wrong_key =
        obstacle == NET_KEY_REJECTED && keyring_secures(station->keys, &dial->endpoint);
    if (wrong_key)
        dial->key_index = (dial->key_index + 1) % station->keys->admitted.count;
    if (wrong_key && dial->key_index != 0)
        connector_start_over(station, &dial->connector);
    else
        connector_fail(station, &dial->connector, obstacle);
}
