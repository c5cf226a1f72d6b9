/* Follows each file's pieces, and the entries that hard links may name. */
#include "formats/harc/sink/admission.h"

#include <string.h>

enum target_state { TARGET_UNKNOWN, TARGET_STORED, TARGET_WITHDRAWN };

static void lose_if_unfit(struct item *item)
{
    const char *flaw =
        item->hole_count > PIECE_HOLES ? "a piece has too many holes" : entry_flaw(&item->entry);
    if (flaw)
        item_lose(item, HARC_OVER_LIMIT, flaw);
}

/* A source numbers its entries in its own way, so a hard link finds its target here by path. */
static enum target_state check_target(const struct admission *admission, struct item *link)
{
    const char *path = link->entry.link;
    const uint64_t state = table_get(&admission->linkables, path, strlen(path));
    if (state == TARGET_UNKNOWN)
        item_lose(link, HARC_NOT_FOUND, "it is a hard link to an entry that is not stored");
    if (state == TARGET_WITHDRAWN)
        item_lose(link, HARC_NOT_FOUND, "lost: it is a hard link to a file that is lost");
    return (enum target_state)state;
}

bool admit_item(struct admission *admission, struct job *job, struct item *item, bool was_stored)
{
    const bool is_taken = item->first ? was_stored : admission->awaits_piece;
    admission->awaits_piece = false;
    if (!is_taken)
        return false;
    if (item_is_stored(item))
        lose_if_unfit(item);
    const bool is_link = item_is_stored(item) && item->entry.type == HARC_HARDLINK;
    if (is_link && check_target(admission, item) == TARGET_UNKNOWN)
        return false;
    admission->awaits_piece = item_is_stored(item) && !item->last;
    const char *path = item->entry.path;
    return !item->linkable ||
           table_set(&admission->linkables, path, strlen(path),
                     item_is_stored(item) ? TARGET_STORED : TARGET_WITHDRAWN) ||
           job_no_memory(job);
}
