/* Tells an archive's target who may read what goes into it. */
#include "api/write/privacy.h"

static void apply(struct filter *filter, struct batch *batch)
{
    const struct privacy *privacy = (struct privacy *)filter;
    struct audience audience = {0};
    for (size_t at = 0; at < batch->count; at++)
        if (batch->items[at].use != ITEM_SKIPPED)
            audience_narrow(&audience,
                            audience_of_entry(&batch->items[at].entry, privacy->entries_are_whole));
    target_limit_readers(privacy->target, audience);
}

void privacy_init(struct privacy *privacy, struct target *target)
{
    *privacy = (struct privacy){.filter = {apply}, .target = target, .entries_are_whole = true};
}

void privacy_of_copy(struct target *target, const struct input *from, uint64_t write_flags)
{
    target_limit_readers(target, write_flags & HARC_WRITE_DECRYPT
                                     ? PRIVATE_AUDIENCE
                                     : audience_of_file(from->stream.fd));
}
