/* Settles how each entry stands. */
#include "ops/ledger.h"

#include <string.h>

static void lose_if_dangling(const struct ledger *ledger, struct item *item)
{
    const char *link = item->entry.link;
    if (item->entry.type != HARC_HARDLINK || item->state != ITEM_SOUND)
        return;
    const uint64_t fault = table_get(&ledger->lost, link, strlen(link));
    if (fault)
        item_lose(item, (harc_status)fault, "lost: it is a hard link to a file that is lost");
}

/* A file's type and codec are those of its first piece. */
static void keep_labels(struct ledger *ledger, const harc_entry *entry)
{
    buffer_set_text(&ledger->mime, entry->mime, entry->mime ? strlen(entry->mime) : 0);
    buffer_set_text(&ledger->codec, entry->codec, entry->codec ? strlen(entry->codec) : 0);
}

static void give_labels(const struct ledger *ledger, harc_entry *entry, struct arena *arena)
{
    if (ledger->mime.size)
        entry->mime = arena_string(arena, buffer_text(&ledger->mime));
    if (ledger->codec.size)
        entry->codec = arena_string(arena, buffer_text(&ledger->codec));
}

static bool settle(struct ledger *ledger, struct job *job, struct batch *batch, struct item *item)
{
    harc_entry *entry = &item->entry;
    if (item->first) {
        ledger->state = ENTRY_INTACT;
        ledger->flags = 0;
    }
    if (!item->first && ledger->ended)
        item->use = ITEM_SKIPPED;
    ledger->ended = item->last || item->use == ITEM_SKIPPED;
    if (item->use == ITEM_SKIPPED)
        return true;
    lose_if_dangling(ledger, item);
    const bool newly_lost = item->state != ITEM_SOUND && ledger->state == ENTRY_INTACT;
    if (newly_lost && item->state == ITEM_LOST)
        job_problem(job, item->fault, entry->path, "%s", item->cause);
    if (newly_lost)
        ledger->state = ENTRY_INCOMPLETE;
    item->entry_state = ledger->state;
    entry->flags = ledger->flags |= entry->flags;
    if (item->first && !item->last)
        keep_labels(ledger, entry);
    if (item->last && !item->first)
        give_labels(ledger, entry, &batch->arena);
    if (item->last && entry->type == HARC_FILE && item->entry_state == ENTRY_INTACT)
        entry->size = item->offset + item->span;
    if (!item->linkable || !(newly_lost || (item->first && ledger->lost.count)))
        return true;
    const size_t length = strlen(entry->path);
    return (!newly_lost && !table_get(&ledger->lost, entry->path, length)) ||
           table_set(&ledger->lost, entry->path, length, item->fault);
}

bool ledger_settle(struct ledger *ledger, struct job *job, struct batch *batch)
{
    bool enough = true;
    for (size_t at = 0; enough && at < batch->count; at++)
        enough = settle(ledger, job, batch, &batch->items[at]);
    return (enough && !batch->arena.failed && !ledger->mime.failed && !ledger->codec.failed) ||
           job_no_memory(job);
}

void ledger_free(struct ledger *ledger)
{
    buffer_free(&ledger->mime);
    buffer_free(&ledger->codec);
    table_free(&ledger->lost);
}
