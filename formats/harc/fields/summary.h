/* The payload of a summary frame: what a snapshot is, and where the latest ones before it lie. */
#ifndef HARC_SUMMARY_H
#define HARC_SUMMARY_H

#include "base/shard_label.h"
#include "base/wire.h"

enum snapshot_kind {
    SNAPSHOT_PLAIN,    /* An archive of version 1. */
    SNAPSHOT_INDEXED,  /* Of version 2. */
    SNAPSHOT_SALVAGED, /* Of version 2, without a summary. Only its number and place are known. */
    SNAPSHOT_PIPED     /* A streamed one in a pipe, whose end is yet to come. */
};

struct snapshot {
    uint64_t number;
    uint64_t position; /* Among the archive's snapshots, from 1. */
    enum snapshot_kind kind;
    bool has_time;
    /* The anchor frames of this and earlier snapshots cover every block that it uses. */
    bool is_anchored;
    int64_t time;
    uint32_t time_nsec;
    char tags[HARC_TAGS_SIZE];
    uint64_t entries;
    uint64_t numbered_entries; /* With the withdrawn ones. */
    uint64_t content_bytes;
    uint64_t table_hash;
    uint64_t anchors;       /* The offset of its first anchor frame, */
    uint64_t anchor_frames; /* and how many lie there in a row. */

    uint64_t start; /* Of its first frame. */
    uint64_t end;   /* A snapshot's own summary has 0 for this and the next. */
    uint64_t summaries[2];
};

enum { MAX_EARLIER_SNAPSHOTS = 32 };

struct summary {
    struct snapshot own;
    uint32_t parity_percent;
    uint64_t table_offset;
    uint64_t table_size; /* Decoded. */
    size_t earlier_count;
    struct snapshot earlier[MAX_EARLIER_SNAPSHOTS]; /* The latest first. */
    struct shard_label shard;
};

bool summary_has_tags(const struct summary *summary);

/* A failure shows in the buffer. */
void summary_write(const struct summary *summary, struct buffer *out);

/* For the frame at `offset`. A flaw shows in the cursor. */
void summary_read(struct summary *summary, struct cursor *in, uint64_t offset);

enum { SHARD_LABEL_SIZE = 16 };

static inline void shard_label_pack(const struct shard_label *label,
                                    uint8_t bytes[SHARD_LABEL_SIZE])
{
    store_le(bytes, label->index, 4);
    store_le(bytes + 4, label->count, 4);
    store_le(bytes + 8, label->tree_digest, 8);
}

/* False if the bytes name no shard. */
static inline bool shard_label_parse(struct shard_label *label,
                                     const uint8_t bytes[SHARD_LABEL_SIZE])
{
    *label = (struct shard_label){.index = (uint32_t)load_le(bytes, 4),
                                  .count = (uint32_t)load_le(bytes + 4, 4),
                                  .tree_digest = load_le(bytes + 8, 8)};
    return label->index < label->count && label->count <= HARC_MAX_SHARDS;
}

#endif
