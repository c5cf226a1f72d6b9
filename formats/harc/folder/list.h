/* The list of a folder: which segments and snapshots make up the archive. */
#ifndef HARC_FOLDER_LIST_H
#define HARC_FOLDER_LIST_H

#include "formats/harc/folder/segment_map.h"

#define LIST_NAME "list"

struct listed_snapshot {
    uint64_t number;
    uint64_t start;
    uint64_t summaries[2];
    uint64_t end;
};

/* Zeroed, it is empty. */
struct folder_list {
    uint64_t archive_id;
    uint64_t generation;  /* Rises with each commit. */
    uint64_t free_offset; /* No stored segment has this offset, or a later one. */
    uint32_t parity_percent;
    bool holds_purged;       /* A purge has yet to remove the bytes that nothing uses. */
    struct buffer head;      /* A copy of the archive's signature and its first key frame. */
    struct buffer snapshots; /* The oldest first. */
    /* Stretches that hold anchor frames of no listed snapshot: of a dropped one, or of one that was
     * never finished. */
    struct buffer loose_anchors;
    struct segment_map map;
};

static inline size_t list_snapshot_count(const struct folder_list *list)
{
    return BUFFER_COUNT(&list->snapshots, struct listed_snapshot);
}

static inline struct listed_snapshot *list_snapshot(const struct folder_list *list, size_t at)
{
    return BUFFER_ITEMS(&list->snapshots, struct listed_snapshot) + at;
}

/* A failure shows in the buffer. */
void folder_list_write(const struct folder_list *list, struct buffer *out);

/* Fills a zeroed list. A flaw shows in the cursor. False if memory runs out. */
bool folder_list_read(struct folder_list *list, struct cursor *in);

void folder_list_free(struct folder_list *list);

#endif
