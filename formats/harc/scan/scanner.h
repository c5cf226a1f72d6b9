/* Goes from one frame header to the next in an input that may be damaged. It reads what lies
 * between them only where it has to search. */
#ifndef HARC_SCANNER_H
#define HARC_SCANNER_H

#include "base/bytes.h"
#include "formats/harc/fields/frame.h"
#include "formats/harc/scan/shift_map.h"

enum scan_rule {
    SCAN_ANY,     /* Every header, even one inside another frame. */
    SCAN_SHIFTED, /* The frames of one archive whose offsets rise. */
    SCAN_IN_PLACE /* Those of them that lie where they say. */
};

struct scanner {
    const struct input *input;
    struct job *job;
    enum scan_rule rule;
    uint64_t end; /* It reads nothing from here on. */

    /* These may be set before the first frame. */
    bool has_id; /* If not, the first frame gives the id. */
    uint64_t id;
    bool reads_view;              /* And not the stored bytes. */
    const struct shift_map *gaps; /* The ranges that it shows as dropped are not searched. */

    bool has_frame;
    struct frame frame;
    uint64_t position; /* Of `frame`. At first, where to start. */
    struct buffer window;
    uint64_t window_start;
};

/* A scanner of the stored bytes from `start` on, or from the first that a pipe has kept. */
struct scanner scanner_from(const struct input *input, struct job *job, enum scan_rule rule,
                            uint64_t start);
void scanner_free(struct scanner *scanner);

/* False at the end, or if the job failed. */
bool scanner_next(struct scanner *scanner);

/* Up to `most` bytes that follow the header of the present frame. */
struct bytes scanner_peek_payload(struct scanner *scanner, size_t most);

/* Whether the stored bytes end in what has the header of a trailer. */
bool scan_last_trailer(const struct input *input, struct job *job, struct frame *trailer);

/* Finds out which archive the stored bytes are, and says whether it could. */
bool scan_for_id(const struct input *input, struct job *job, uint64_t *id);

#endif
