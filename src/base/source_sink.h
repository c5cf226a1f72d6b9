/* The two ends of every operation. A batch goes through these steps:
 *
 *     source.next, sink.admit     one batch at a time, in order
 *     source.load                 on any worker, beside other batches
 *     source.order, sink.order    one batch at a time, in order
 *     sink.work                   on any worker
 *     sink.arrange                one batch at a time, in order
 *     sink.encode                 on any worker
 *     sink.commit                 one batch at a time, in order
 *
 * Different lines may run at once, for different batches. An end reports through its job. Once that
 * has failed, only the source's load and order, and destroy, are still called. Steps that an end
 * does not need are NULL. */
#ifndef BASE_SOURCE_SINK_H
#define BASE_SOURCE_SINK_H

#include "base/batch.h"
#include "base/job.h"
#include "base/shard_label.h"

struct source {
    /* Puts the next entries in an empty batch, perhaps none. False if no batch follows this one.
     * Each entry's pieces run from one that is first to one that is last, whatever is lost. */
    bool (*next)(struct source *source, struct batch *batch);
    /* Fills in the content that `next` only planned. It may lose an item, or end a file early. */
    void (*load)(struct source *source, struct batch *batch, size_t worker);
    /* Joins what `load` found with what it found in earlier batches. */
    void (*order)(struct source *source, struct batch *batch);
    /* Is asked once every batch has been committed. True if `next` has more to give after all. */
    bool (*resume)(struct source *source);
    void (*destroy)(struct source *source);
    const char *format; /* A name for people, valid from the first `next` until `destroy`. */
};

struct sink {
    void (*admit)(struct sink *sink, struct batch *batch);
    /* Sees the loaded content. */
    void (*order)(struct sink *sink, struct batch *batch, size_t worker);
    void (*work)(struct sink *sink, struct batch *batch, size_t worker);
    /* These two are for a sink whose coding depends on what `work` found in earlier batches. */
    void (*arrange)(struct sink *sink, struct batch *batch, size_t worker);
    void (*encode)(struct sink *sink, struct batch *batch, size_t worker);
    /* A sink that could not handle an entry marks its last item ITEM_SKIPPED, after reporting. */
    void (*commit)(struct sink *sink, struct batch *batch);
    /* Follows the last batch of the last source. */
    void (*finish)(struct sink *sink);
    /* Removes whatever is half-made. */
    void (*destroy)(struct sink *sink);
    /* NULL, or set by the sink's owner. A format that can do so records it in `finish`. */
    const struct shard_label *shard;
    bool takes_share;   /* `admit` skips the entries that other processes take. */
    bool makes_folders; /* `admit` looks at the items that are above the selection. */
};

/* What an operation needs of an archive, which lets a source read less. */
struct request {
    bool content; /* False: entries only. Pieces then have their spans, but no data. */
    /* Only paths that begin with one of these are wanted. None: all are. They may come in any
     * order. */
    const char *const *prefixes;
    size_t prefix_count;
    /* Tells exactly whether a clean path is wanted, to a source that is being opened or is in
     * `next`. NULL: all are. */
    bool (*wants)(void *context, const char *path);
    /* NULL, or tells the same of a folder that `wants` declines. If it is set, the folders above
     * the prefixes are wanted too. */
    bool (*wants_folder)(void *context, const char *path);
    void *wants_context;
    bool is_share;        /* Other processes read the content of the entries that are skipped. */
    bool keeps_omissions; /* The items' are wanted. A copy of some entries must not have them. */
    bool counts_codecs;   /* The batches' `uses` are wanted. */
};

#endif
