/* The sink of a snapshot: takes batches through choosing codecs, matching and coding. */
#include "base/table.h"
#include "formats/harc/dedup/batch_plan.h"
#include "formats/harc/fields/group.h"
#include "formats/harc/write.h"

#include "base/hash.h"
#include "codec/choose.h"
#include "formats/harc/dedup/archive_matcher.h"
#include "formats/harc/dedup/version_matcher.h"
#include "formats/harc/frame/page_maker.h"
#include "formats/harc/sink/successor.h"
#include "formats/harc/store/slots.h"
#include "text/tags.h"

#include <stdlib.h>
#include <string.h>

/* Zeroed, it has seen no item. */
struct admission {
    bool awaits_piece;      /* The last item went in, and its file goes on. */
    struct table linkables; /* By path: whether the entry is stored or withdrawn. */
};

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

/* Whether the item gets a record. It sees the loaded items in order, and loses those that a reader
 * would refuse. `was_stored` tells how the item stood before it was loaded: one that has been lost
 * since is recorded as withdrawn. */
static bool admit_item(struct admission *admission, struct job *job, struct item *item,
                       bool was_stored)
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

struct snapshot_sink {
    struct sink sink;
    struct job *job;
    uint64_t flags;
    struct snapshot_writer *writer;
    struct chooser *chooser;
    struct admission admission;
    struct successor successor;
    struct page_maker pages;
    struct index *dry_run_index; /* Of the last snapshot, where no writer holds that. */

    /* These find what is stored already. Without a catalog the snapshot is streamed. */
    struct catalog *catalog;
    struct archive_matcher archive_matcher;
    struct version_matcher version_matchers[]; /* One for each thread. */
};

/* The next functions make a batch into whole groups of a streamed snapshot, in the order of the
 * sink's steps. They return false if the job failed. */

/* Numbers the pieces that are taken, and divides them among groups. */
static bool own_groups_plan(struct snapshot_writer *writer, const struct batch *batch,
                            struct batch_plan *plan)
{
    size_t records = 0;
    size_t metadata = 0;
    for (size_t at = 0; at < batch->count; at++) {
        struct piece_plan *piece = &plan->pieces[at];
        struct record record = {.item = &batch->items[at]};
        if (!piece->is_taken)
            continue;
        if (!snapshot_number_record(writer, &record))
            return false;
        if (records == 0 || records == batch_item_limit(batch) || metadata >= BATCH_METADATA) {
            plan->group_count++;
            records = 0;
            metadata = 0;
        }
        records++;
        metadata += record_metadata_size(record.item);
        piece->number = record.number;
        piece->link_number = record.link_number;
        piece->group = plan->group_count - 1;
    }
    return true;
}

/* Adds the records of the group, from the item at *next on. False if memory runs out. */
static bool build(struct group_builder *builder, const struct batch *batch,
                  const struct batch_plan *plan, size_t group, size_t *next)
{
    for (; *next < batch->count; ++*next) {
        const struct piece_plan *piece = &plan->pieces[*next];
        if (!piece->is_taken)
            continue;
        if (piece->group != group)
            break;
        const struct record record = piece_record(piece, &batch->items[*next]);
        if (builder_add(builder, &record, MAX_GROUP_DATA) != RECORD_ADDED)
            return false;
    }
    return true;
}

/* Follows the coding of the blocks. Any thread may call it. */
static bool own_groups_code(const struct snapshot_writer *writer, const struct frame_coder *coder,
                            const struct spec *spec, struct batch *batch, struct batch_plan *plan)
{
    /* A builder tells blocks apart by their offsets, which are not known yet. */
    uint64_t place = 0;
    for (struct new_block *block = plan->blocks; block; block = block->next) {
        block->known->block.offset = place++;
        block->known->block.stored = block->frame.size;
    }
    plan->groups = arena_alloc(&batch->arena, plan->group_count * sizeof *plan->groups);
    size_t next = 0;
    for (size_t group = 0; group < plan->group_count && !job_failed(coder->job); group++) {
        struct group_builder builder = {.borrows_items = true};
        if (plan->groups && build(&builder, batch, plan, group, &next))
            snapshot_code_own_group(writer, coder, spec, builder_group(&builder),
                                    &plan->groups[group]);
        else
            job_no_memory(coder->job);
        builder_free(&builder);
    }
    return !job_failed(coder->job);
}

static bool own_groups_write(struct snapshot_writer *writer, const struct batch *batch,
                             const struct batch_plan *plan)
{
    const struct new_block *block = plan->blocks;
    for (size_t group = 0; group < plan->group_count; group++) {
        if (!snapshot_put_own_group(writer, &plan->groups[group], &batch->coded))
            return false;
        for (; block && block->group == group; block = block->next)
            if (!snapshot_put_block(writer, &block->known->block, &block->frame, &batch->coded))
                return false;
    }
    return true;
}

static struct snapshot_sink *own(struct sink *sink)
{
    return (struct snapshot_sink *)sink;
}

static void admit(struct sink *sink, struct batch *batch)
{
    struct snapshot_sink *self = own(sink);
    struct batch_plan *plan = arena_alloc(&batch->arena, sizeof *plan);
    struct piece_plan *pieces = arena_alloc(&batch->arena, batch->count * sizeof *pieces);
    const struct spec **specs =
        arena_alloc(&batch->arena, batch->count * sizeof(const struct spec *));
    const struct spec **array_specs =
        arena_alloc(&batch->arena, batch->count * sizeof(const struct spec *));
    if (batch->arena.failed) {
        job_no_memory(self->job);
        return;
    }
    *plan = (struct batch_plan){.pieces = pieces, .specs = specs, .array_specs = array_specs};
    batch->sink_data = plan;
    for (size_t at = 0; at < batch->count; at++) {
        pieces[at].is_taken = item_is_stored(&batch->items[at]);
        if (batch->items[at].use != ITEM_SKIPPED)
            successor_find_old_record(&self->successor, &batch->items[at], &pieces[at]);
    }
}

/* An identity is of use only beside the time at which the snapshot began to look at the disk. */
static void order(struct sink *sink, struct batch *batch, size_t worker)
{
    struct snapshot_sink *self = own(sink);
    struct batch_plan *plan = batch->sink_data;
    chooser_order(self->chooser, batch, worker);
    for (size_t at = 0; at < batch->count; at++) {
        struct item *item = &batch->items[at];
        struct piece_plan *piece = &plan->pieces[at];
        piece->is_taken = admit_item(&self->admission, self->job, item, piece->is_taken);
        item->identity.omits_xattrs = self->successor.omits_xattrs;
        if (!self->writer->summary.own.has_time)
            item->identity = (struct file_identity){0};
    }
    if (!self->catalog)
        own_groups_plan(self->writer, batch, plan);
}

static void work(struct sink *sink, struct batch *batch, size_t worker)
{
    struct snapshot_sink *self = own(sink);
    struct batch_plan *plan = batch->sink_data;
    if (!chooser_choose(self->chooser, batch, worker, plan->specs, plan->array_specs))
        return;
    for (size_t at = 0; at < batch->count; at++) {
        const struct item *item = &batch->items[at];
        if (has_new_content(item, &plan->pieces[at]))
            plan->pieces[at].hash = hash_bytes(batch->data.data + item->data_at, item->length);
    }
    if (self->catalog)
        match_last_versions(&self->version_matchers[worker], batch, plan,
                            !self->archive_matcher.expects_duplicates);
}

static struct block_filler filler_of(const struct snapshot_sink *self, struct batch *batch,
                                     size_t worker)
{
    const size_t limit = self->flags & HARC_WRITE_RANDOM_ACCESS ? SMALL_BLOCK : SIZE_MAX;
    return (struct block_filler){
        self->job, batch, batch->sink_data, self->catalog, chooser_coders(self->chooser, worker),
        limit};
}

static void arrange(struct sink *sink, struct batch *batch, size_t worker)
{
    const struct block_filler filler = filler_of(own(sink), batch, worker);
    match_in_archive(&own(sink)->archive_matcher, &filler);
}

static size_t size_of_blocks(const struct batch_plan *plan)
{
    size_t size = 0;
    for (const struct new_block *block = plan->blocks; block; block = block->next)
        size += block->frame.size;
    return size;
}

static void encode(struct sink *sink, struct batch *batch, size_t worker)
{
    struct snapshot_sink *self = own(sink);
    const struct block_filler filler = filler_of(self, batch, worker);
    const struct frame_coder coder = {self->job, filler.coders, &batch->coded};
    if (!self->catalog && !store_whole_pieces(&filler))
        return;
    if (!encode_new_blocks(&filler, &coder) || self->catalog)
        return;
    if (own_groups_code(self->writer, &coder, chooser_for_headers(self->chooser), batch,
                        filler.plan))
        page_maker_expect(&self->pages, size_of_blocks(filler.plan), batch->data.size);
}

static void commit_streamed(struct sink *sink, struct batch *batch)
{
    struct snapshot_sink *self = own(sink);
    const struct output *output = self->writer->frames.output;
    const uint64_t start = output->position;
    if (own_groups_write(self->writer, batch, batch->sink_data))
        page_maker_skip(&self->pages, output->position - start - size_of_blocks(batch->sink_data));
}

static bool write_block(struct snapshot_sink *self, const struct batch *batch,
                        const struct new_block *block)
{
    struct known_block *known = block->known;
    if (!snapshot_put_block(self->writer, &known->block, &block->frame, &batch->coded))
        return false;
    if (self->flags & HARC_WRITE_APPEND)
        anchors_write(&known->block, &known->anchors, &self->writer->anchors);
    buffer_free(&known->anchors);
    catalog_block_written(self->catalog, known);
    return snapshot_keep_progress(self->writer);
}

static void commit_with_references(struct sink *sink, struct batch *batch)
{
    struct snapshot_sink *self = own(sink);
    const struct batch_plan *plan = batch->sink_data;
    for (const struct new_block *block = plan->blocks; block; block = block->next)
        if (!write_block(self, batch, block))
            return;
    for (size_t at = 0; at < batch->count; at++)
        if (plan->pieces[at].is_taken &&
            !successor_add(&self->successor, &batch->items[at], &plan->pieces[at]))
            return;
    snapshot_suggest_cut(self->writer);
}

static void finish(struct sink *sink)
{
    struct snapshot_sink *self = own(sink);
    struct snapshot_writer *writer = self->writer;
    if (!successor_finish(&self->successor))
        return;
    if (writer->last) {
        const struct buffer *lists = &self->catalog->new_lists;
        if (lists->failed || !buffer_append(&writer->anchors, lists->data, lists->size)) {
            job_no_memory(self->job);
            return;
        }
        writer->summary.own.is_anchored =
            writer->last->snapshot.is_anchored || self->catalog->has_old_anchors;
    }
    if (sink->shard)
        writer->summary.shard = *sink->shard;
    snapshot_finish(writer);
}

static void destroy(struct sink *sink)
{
    struct snapshot_sink *self = own(sink);
    for (size_t at = 0; at < self->job->threads; at++)
        version_matcher_free(&self->version_matchers[at]);
    successor_free(&self->successor);
    index_free(self->dry_run_index);
    archive_matcher_free(&self->archive_matcher);
    if (self->catalog)
        catalog_free(self->catalog);
    free(self->catalog);
    if (self->writer) {
        readback_free(self->writer->readback);
        self->writer->readback = NULL;
    }
    table_free(&self->admission.linkables);
    chooser_free(self->chooser);
    free(self);
}

bool container_sink_begin_walk(struct sink *sink, const char *const *paths, size_t count,
                               uint64_t walk_flags, const struct buffer *omissions)
{
    return successor_begin_walk(&own(sink)->successor, paths, count, walk_flags, omissions);
}

void container_sink_watch_carried(struct sink *sink,
                                  void (*carried)(void *context, const struct item *item),
                                  void *context)
{
    own(sink)->successor.carried = carried;
    own(sink)->successor.carried_context = context;
}

bool container_sink_has_unchanged(void *sink, const harc_entry *entry,
                                  const struct file_identity *identity)
{
    return successor_has_unchanged(&own(sink)->successor, entry, identity);
}

static bool prepare_matching(struct snapshot_sink *self)
{
    struct snapshot_writer *writer = self->writer;
    writer->readback = readback_open(&writer->frames);
    if (!writer->readback)
        return false;
    struct block_store *store = &writer->readback->store;
    self->catalog = malloc(sizeof *self->catalog);
    if (!self->catalog)
        return job_no_memory(self->job);
    catalog_init(self->catalog, store, self->job, writer->history, writer->last);
    for (size_t at = 0; at < self->job->threads; at++)
        self->version_matchers[at] =
            (struct version_matcher){.job = self->job, .last = writer->last, .store = store};
    self->sink.arrange = arrange;
    self->sink.commit = commit_with_references;
    return true;
}

/* A plain `create` gives the same bytes for the same tree, so it records no time. */
static struct snapshot describe_start(const struct snapshot_sink *self)
{
    const struct index *last = self->writer->last;
    const bool appends = self->flags & HARC_WRITE_APPEND;
    struct snapshot start = {.number = last ? last->snapshot.number + 1 : 1,
                             .is_anchored = appends};
    struct timespec now;
    if ((appends || self->writer->frames.seal) && !(self->flags & HARC_WRITE_REPRODUCIBLE) &&
        clock_gettime(CLOCK_REALTIME, &now) == 0) {
        start.has_time = true;
        start.time = now.tv_sec;
        start.time_nsec = (uint32_t)now.tv_nsec;
    }
    return start;
}

static bool prepare(struct snapshot_sink *self, const harc_write_options *options)
{
    struct snapshot_writer *writer = self->writer;
    self->chooser = chooser_open(self->job, options);
    if (!self->chooser)
        return false;
    if ((self->flags & (HARC_WRITE_APPEND | HARC_WRITE_DEDUP)) && !prepare_matching(self))
        return false;
    struct snapshot start = describe_start(self);
    if (!tags_join(self->job, options->tags, options->tag_count, start.tags))
        return false;
    const uint64_t block_size = options->block_size ? options->block_size : USUAL_BLOCK;
    snapshot_begin(writer, &start, self->catalog ? LAYOUT_REFERENCES : LAYOUT_STREAMED);
    if (2 * block_size < writer->content_limit)
        writer->content_limit = 2 * block_size;
    writer->frames.ends_with_sector = self->flags & HARC_WRITE_APPEND;
    page_maker_init(&self->pages, writer->frames.output);
    successor_init(&self->successor, self->job, writer, options, writer->last);
    return !job_failed(self->job);
}

static struct snapshot_sink *allocate(struct job *job)
{
    struct snapshot_sink *self =
        job_alloc(job, sizeof *self + job->threads * sizeof(struct version_matcher));
    if (self)
        self->job = job;
    return self;
}

struct sink *container_open_sink(struct snapshot_writer *writer, const harc_write_options *options)
{
    struct snapshot_sink *self = allocate(writer->job);
    if (!self)
        return NULL;
    self->sink = (struct sink){.admit = admit,
                               .order = order,
                               .work = work,
                               .encode = encode,
                               .commit = commit_streamed,
                               .finish = finish,
                               .destroy = destroy};
    /* A folder is there to be added to, so even its first snapshot gets anchors and a time. */
    self->flags = options->flags | (writer->frames.output->folder ? HARC_WRITE_APPEND : 0);
    self->writer = writer;
    if (prepare(self, options))
        return &self->sink;
    destroy(&self->sink);
    return NULL;
}

static void commit_dry(struct sink *sink, struct batch *batch)
{
    const struct batch_plan *plan = batch->sink_data;
    for (size_t at = 0; at < batch->count; at++)
        if (!successor_add(&own(sink)->successor, &batch->items[at], &plan->pieces[at]))
            return;
}

static void finish_dry(struct sink *sink)
{
    successor_finish(&own(sink)->successor);
}

struct sink *container_open_dry_sink(struct job *job, const harc_write_options *options,
                                     struct container *base)
{
    char tags[HARC_TAGS_SIZE];
    struct snapshot_sink *self =
        tags_join(job, options->tags, options->tag_count, tags) ? allocate(job) : NULL;
    if (!self)
        return NULL;
    self->sink = (struct sink){
        .admit = admit, .commit = commit_dry, .finish = finish_dry, .destroy = destroy};
    self->dry_run_index = base ? container_open_index(base, job, -1, USUAL_HEADER_MEMORY) : NULL;
    successor_init(&self->successor, job, NULL, options, self->dry_run_index);
    if (!job_failed(job))
        return &self->sink;
    destroy(&self->sink);
    return NULL;
}
