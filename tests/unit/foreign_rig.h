/* Drives the foreign formats' source and sink over archives in memory. */
#ifndef TESTS_FOREIGN_RIG_H
#define TESTS_FOREIGN_RIG_H

#include "base/source_sink.h"
#include "io/output.h"

/* An entry as it was read, with all its pieces joined. */
struct seen {
    harc_entry entry;
    uint64_t hash; /* Of its content, with holes as zeros. Only a file without a fault has one. */
    uint64_t hole_bytes;
};

struct rig {
    struct job job;
    struct buffer messages;
    struct buffer archive;
    struct buffer seen;
    struct arena arena;
    struct output output;
    struct sink *sink;
    struct batch batch;
};

enum access {
    ACCESS_RANDOM,
    ACCESS_PIPE,
    ACCESS_TRICKLE /* A pipe that gives a few bytes at a time. */
};

void rig_init(struct rig *rig);
void rig_free(struct rig *rig);

/* Starts a new archive in `archive`. */
void rig_start(struct rig *rig, const char *format);

/* Commits one item, with `item.length` bytes of `data`. Its span follows from its holes. */
void rig_commit(struct rig *rig, struct item item, const void *data);
harc_status rig_finish(struct rig *rig);

/* Reads an archive into `seen`, and aborts if the source breaks the rules of batch.h. */
harc_status rig_read(struct rig *rig, const uint8_t *archive, size_t size, enum access access,
                     bool content);

#define RIG_SEEN(rig) BUFFER_ITEMS(&(rig)->seen, const struct seen)
#define RIG_COUNT(rig) BUFFER_COUNT(&(rig)->seen, struct seen)

#endif
