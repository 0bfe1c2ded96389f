/* The process's table of descriptors, which the library shares with the program. */
#ifndef DGC_NET_ACCESS_DESCRIPTORS_H
#define DGC_NET_ACCESS_DESCRIPTORS_H

#include <stdbool.h>

/* How many must be free before each use. */
enum {
    FREE_TO_START = 24,
    FREE_TO_CONNECT = 10, /* a link takes four */
    FREE_TO_ACCEPT = 6,
};

/* Counts without opening any, so that it cannot make another thread run out. */
bool descriptors_suffice(unsigned need);

/* New peers are refused first, while there is room to tell them so, and room for the program and
 * for the connections that old peers come to need. */
bool descriptors_suffice_for_new_peer(void);

/* Opens /dev/null on those of 0, 1 and 2 that are closed, for good. Otherwise a connection would
 * get the number, and the program would print into it or redirect it. */
void descriptors_plug_standard(void);

/* Closes it unless it is -1, and makes it so. */
void descriptor_close(int *descriptor);

#endif
