/* Tells how a snapshot that is not written would differ from the one before. */
#ifndef HARC_FORECAST_H
#define HARC_FORECAST_H

#include "formats/harc/index/entry_iterator.h"
#include "formats/harc/sink/replaced_paths.h"

/* Start with the first three fields. */
struct forecast {
    struct job *job;
    harc_change_visitor visit;
    void *context;
    struct table paths; /* Of the new entries. */
};

/* `old` is what the snapshot before has under that path, or NULL. */
void forecast_add(struct forecast *forecast, const struct item *item, const struct item *old);

/* Follows the last new entry. It goes through the old ones, and frees the iterator. */
void forecast_removals(struct forecast *forecast, struct entry_iterator old_entries,
                       const struct replaced_paths *replaced);

#endif
