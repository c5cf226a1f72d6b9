/* The spans of an archive that have been found, and which of them an offset belongs to. */
#ifndef HARC_PARITY_SPAN_LIST_H
#define HARC_PARITY_SPAN_LIST_H

#include "formats/harc/parity/span.h"
#include "formats/harc/scan/scanner.h"

/* Zeroed, it is empty. */
struct span_list {
    struct buffer spans; /* In order both of their starts and of their pairs. */
    bool has_pending;
    struct span pending; /* Its pair was met, and the frame after that was not yet. */
};

enum region_kind { REGION_UNPROTECTED, REGION_DATA, REGION_PAIR, REGION_TRAILER };

struct region {
    enum region_kind kind;
    uint64_t end;
    struct span span; /* Unless it is unprotected. */
};

/* Takes note of each frame of a scan, and then of its end. False if the job failed. */
bool span_list_note_frame(struct span_list *list, struct scanner *scanner);
bool span_list_end_scan(struct span_list *list, struct job *job);

struct region span_list_find(const struct span_list *list, uint64_t offset);

/* NULL if there is none. */
const struct span *span_list_last(const struct span_list *list);

#endif
