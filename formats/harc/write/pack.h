/* Turns a batch into the frames of its groups: all of writing that can run in parallel. */
#ifndef HARC_PACK_H
#define HARC_PACK_H

#include "codec/choose.h"
#include "formats/harc/fields/frame.h"
#include "formats/harc/fields/group.h"
#include "formats/harc/fields/table.h"

/* A frame that lacks only its place in the archive. */
struct packed_frame {
    struct frame frame;
    bool in_data; /* Its payload is in the batch's `data`, and not in `coded`. */
    size_t at;
};

struct packed_group {
    struct packed_group *next;
    struct bounds bounds;
    size_t frame_count;
    struct packed_frame frames[]; /* The header frame comes first. */
};

/* What the writer knows of a batch. It lives in the batch's arena. */
struct packing {
    struct record *records; /* For the items that go in, with their numbers. */
    size_t record_count;
    struct packed_group *groups; /* As a rule one, but more if the headers turn out large. */
    size_t stored_size;          /* Of all their payloads. */
};

struct packer {
    struct job *job;
    struct chooser *chooser;
    size_t worker;
    struct buffer scratch;
};

/* False if the job failed. */
bool pack_batch(struct packer *packer, struct batch *batch, struct packing *packing);

#endif
