/* Works out how each entry stands. */
#include "pipeline/entry_status.h"

#include <string.h>

static void lose_if_dangling(const struct entry_status *status, struct item *item)
{
    const char *link = item->entry.link;
    if (item->entry.type != HARC_HARDLINK || item->state != ITEM_SOUND)
        return;
    const uint64_t fault = table_get(&status->lost, link, strlen(link));
    if (fault)
        item_lose(item, (harc_status)fault, "lost: it is a hard link to a file that is lost");
}

/* A file's type and codec are those of its first piece. */
static void keep_labels(struct entry_status *status, const harc_entry *entry)
{
    buffer_set_text(&status->mime, entry->mime, entry->mime ? strlen(entry->mime) : 0);
    buffer_set_text(&status->codec, entry->codec, entry->codec ? strlen(entry->codec) : 0);
}

static void give_labels(const struct entry_status *status, harc_entry *entry, struct arena *arena)
{
    if (status->mime.size)
        entry->mime = arena_string(arena, buffer_text(&status->mime));
    if (status->codec.size)
        entry->codec = arena_string(arena, buffer_text(&status->codec));
}

static bool update_item(struct entry_status *status, struct job *job, struct batch *batch,
                        struct item *item)
{
    harc_entry *entry = &item->entry;
    if (item->first) {
        status->state = ENTRY_INTACT;
        status->flags = 0;
    }
    if (!item->first && status->ended)
        item->use = ITEM_SKIPPED;
    status->ended = item->last || item->use == ITEM_SKIPPED;
    if (item->use == ITEM_SKIPPED)
        return true;
    lose_if_dangling(status, item);
    const bool newly_lost = item->state != ITEM_SOUND && status->state == ENTRY_INTACT;
    if (newly_lost && item->state == ITEM_LOST)
        job_problem(job, item->fault, entry->path, "%s", item->cause);
    if (newly_lost)
        status->state = ENTRY_INCOMPLETE;
    item->entry_state = status->state;
    status->flags |= entry->flags;
    entry->flags = status->flags;
    if (item->first && !item->last)
        keep_labels(status, entry);
    if (item->last && !item->first)
        give_labels(status, entry, &batch->arena);
    if (item->last && entry->type == HARC_FILE && item->entry_state == ENTRY_INTACT)
        entry->size = item->offset + item->span;
    if (!item->linkable)
        return true;
    const bool replaces_lost_entry = item->first && status->lost.count > 0 &&
                                     table_get(&status->lost, entry->path, strlen(entry->path));
    if (!newly_lost && !replaces_lost_entry)
        return true;
    return table_set(&status->lost, entry->path, strlen(entry->path), item->fault);
}

bool entry_status_update(struct entry_status *status, struct job *job, struct batch *batch)
{
    bool enough = true;
    for (size_t at = 0; enough && at < batch->count; at++)
        enough = update_item(status, job, batch, &batch->items[at]);
    return (enough && !batch->arena.failed && !status->mime.failed && !status->codec.failed) ||
           job_no_memory(job);
}

void entry_status_free(struct entry_status *status)
{
    buffer_free(&status->mime);
    buffer_free(&status->codec);
    table_free(&status->lost);
}
