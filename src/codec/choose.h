/* Chooses a codec for each file of a batch, and finds its MIME type where that is wanted. */
#ifndef CODEC_CHOOSE_H
#define CODEC_CHOOSE_H

#include "base/batch.h"
#include "codec/coder.h"

struct chooser;

/* Checks the codec and the rules. NULL if the job failed. */
struct chooser *chooser_open(struct job *job, const harc_write_options *options);
void chooser_free(struct chooser *chooser);

/* Sees each loaded batch in order, before chooser_choose(). Where a rule goes by type, it gives the
 * later pieces of a file the type of the first. */
void chooser_order(struct chooser *chooser, struct batch *batch, size_t worker);

/* Sets choices[n] for each item n that has_piece(). Where `auto` finds what may be arrays, it sets
 * array_specs[n] to the codec for those, whatever it chooses. False if the job failed. */
bool chooser_choose(struct chooser *chooser, struct batch *batch, size_t worker_number,
                    const struct spec **choices, const struct spec **array_specs);

struct coders *chooser_coders(struct chooser *chooser, size_t worker);

/* What codes header frames: zstd, or store. */
const struct spec *chooser_for_headers(const struct chooser *chooser);

static inline bool has_piece(const struct item *item)
{
    return item->entry.type == HARC_FILE && item->use != ITEM_SKIPPED && item->state == ITEM_SOUND;
}

#endif
