/* Finds the parity of a damaged archive, and where its bytes have moved to. */
#ifndef HARC_PARITY_SPAN_MAP_H
#define HARC_PARITY_SPAN_MAP_H

#include "formats/harc/parity/span.h"
#include "formats/harc/scan/shift_map.h"

enum region_kind { REGION_UNPROTECTED, REGION_DATA, REGION_PAIR, REGION_TRAILER };

struct region {
    enum region_kind kind;
    uint64_t end;
    struct span span; /* Unless it is unprotected. */
};

struct span_map {
    /* These do not change after opening. */
    struct shift_map shifts;
    uint64_t id;
    uint64_t size;          /* The archive's, before it was damaged. */
    bool may_heal;          /* If not, `spans` stays empty, and only the shifts are of use. */
    bool has_later_trailer; /* One of a snapshot after number 1. */

    struct buffer spans; /* Those found, in order both of their starts and of their pairs. */
    bool has_pending;
    struct span pending;    /* Its pair was met, and the frame after that was not yet. */
    struct buffer explored; /* Ranges of which every span is known. */
};

/* If the archive ends in a trailer that lies where it says, this reads nothing else. Otherwise it
 * reads every frame header. `id` is NULL if the archive's is not known. False if no byte has moved
 * and parity cannot help, or if the job failed. span_map_free() is due in any case. */
bool span_map_open(struct span_map *map, const struct input *input, struct job *job,
                   const uint64_t *id);
void span_map_free(struct span_map *map);

/* It reads the frame headers around the offset, if they are not yet known. The region ends by the
 * archive's end. False if the job failed. */
bool span_map_find(struct span_map *map, struct job *job, uint64_t offset, struct region *region);

#endif
