/* Decides which items of a source go into a container, and numbers their entries. */
#include "formats/harc/sink/admission.h"

#include <string.h>

/* A source numbers its entries in its own way, so a hard link finds its number here by path. */
static bool number_entry(struct admission *admission, struct job *job, struct item *item,
                         struct record *record)
{
    const harc_entry *entry = &item->entry;
    if (entry->type == HARC_HARDLINK) {
        record->link_number = table_get(&admission->linkables, entry->link, strlen(entry->link));
        if (record->link_number == 0) {
            item_lose(item, HARC_NOT_FOUND, "it is a hard link to an entry that is not stored");
            return false;
        }
    }
    admission->entries++;
    if (item->linkable &&
        !table_set(&admission->linkables, entry->path, strlen(entry->path), admission->entries))
        return job_no_memory(job);
    return true;
}

bool admit_item(struct admission *admission, struct job *job, struct item *item,
                struct record *record)
{
    if (item->first)
        admission->is_taking = item_is_stored(item) && number_entry(admission, job, item, record);
    if (!admission->is_taking)
        return false;
    record->number = admission->entries;
    record->item = item;
    admission->is_taking = item_is_stored(item);
    return true;
}

void lose_if_unfit(struct item *item)
{
    if (!item_is_stored(item))
        return;
    const char *flaw =
        item->hole_count > PIECE_HOLES ? "a piece has too many holes" : entry_flaw(&item->entry);
    if (flaw)
        item_lose(item, HARC_OVER_LIMIT, flaw);
}

void admission_free(struct admission *admission)
{
    table_free(&admission->linkables);
}
