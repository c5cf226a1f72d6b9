/* Writes each entry as its pieces come, or holds it back until the format has what it needs. */
#include "formats/foreign/write/sink.h"

#include "formats/foreign/write/links.h"
#include "formats/foreign/write/zip_layout.h"

#include <stdlib.h>

enum route {
    ROUTE_NONE,    /* Between entries, or the entry is left out. */
    ROUTE_DIRECT,  /* Its header is written, and cannot be taken back. */
    ROUTE_HELD,    /* It is written from a stash after its last piece. */
    ROUTE_DEFERRED /* It is written at the end of a cpio, with its other names. */
};

struct foreign_sink {
    struct sink sink;
    struct job *job;
    struct foreign_writer writer;
    struct links links;
    struct stash scratch; /* For one entry that no link can name. */

    /* The current entry. */
    enum route route;
    struct stash *stash; /* Where it is stashed, if it is. */
    bool keeps_content;
    bool size_stated;
    uint64_t stated_size;
};

/* tar, cpio and 7z state a file's size before its content, and pax also its holes. */
static bool must_hold(const struct foreign_sink *sink, const struct item *item)
{
    const struct settings *settings = &sink->writer.settings;
    return !item->last && settings->container != CONTAINER_ZIP &&
           (item->size_unknown || (item->sparse && settings_is_pax(settings)));
}

static void choose_route(struct foreign_sink *sink, const struct item *item)
{
    const bool for_links = item->linkable && links_need_entry(&sink->links);
    if (for_links && links_defer(&sink->links))
        sink->route = ROUTE_DEFERRED;
    else if (must_hold(sink, item))
        sink->route = ROUTE_HELD;
    else
        sink->route = ROUTE_DIRECT;
    sink->keeps_content =
        sink->route != ROUTE_DIRECT || (for_links && links_need_content(&sink->links));
    if (for_links)
        sink->stash = &sink->links.stash;
    else
        sink->stash = sink->keeps_content ? &sink->scratch : NULL;
}

static bool begin(struct foreign_sink *sink, const struct item *item)
{
    harc_entry entry = item->entry;
    if (item->last || item->size_unknown)
        entry.size = item->last ? item->span : 0;
    if (entry.type == HARC_DIRECTORY && layout_omits(sink->writer.settings.layout, entry.path))
        return false;
    if (!losses_admit(&sink->writer.losses, &entry))
        return false;
    choose_route(sink, item);
    if (sink->stash && !stash_add(sink->stash, sink->job, &entry))
        return false;
    if (sink->route != ROUTE_DIRECT)
        return true;
    sink->size_stated = item->last || !item->size_unknown;
    sink->stated_size = entry.size;
    const struct output_member member = {.entry = &entry,
                                         .size_unknown = !sink->size_stated,
                                         .holes = item->holes,
                                         .hole_count = item->last ? item->hole_count : 0};
    if (!writer_begin(&sink->writer, &member))
        return false;
    if (sink->stash && !sink->keeps_content)
        stash_get(sink->stash, stash_count(sink->stash))->zip_member =
            zip_writer_count(&sink->writer.zip);
    return true;
}

static bool add_piece(struct foreign_sink *sink, const struct batch *batch, const struct item *item)
{
    if (sink->keeps_content && !stash_fill(sink->stash, sink->job, batch, item))
        return false;
    if (sink->route != ROUTE_DIRECT)
        return true;
    if (sink->size_stated && item->offset + item->span > sink->stated_size)
        return job_fail(sink->job, HARC_DAMAGED, item->entry.path,
                        "it is longer than its header said, which is already written");
    for (struct run run = {0}; item_next_run(item, &run);) {
        const bool written =
            run.is_hole
                ? writer_zeros(&sink->writer, run.length)
                : writer_data(&sink->writer, batch->data.data + run.data_at, (size_t)run.length);
        if (!written)
            return false;
    }
    return true;
}

static bool end_direct(struct foreign_sink *sink, const char *path, uint64_t size)
{
    if (sink->size_stated && size < sink->stated_size) {
        job_problem(sink->job, HARC_CHANGED, path,
                    "it ended %ju bytes early, after its size was written: zeros fill it up",
                    (uintmax_t)(sink->stated_size - size));
        if (!writer_zeros(&sink->writer, sink->stated_size - size))
            return false;
    }
    return writer_end(&sink->writer);
}

/* The format may refuse the entry only now that its size is known. */
static bool end_stashed(struct foreign_sink *sink, const struct stashed *stashed)
{
    if (!losses_admit(&sink->writer.losses, &stashed->entry))
        return false;
    if (sink->route == ROUTE_DEFERRED)
        return true;
    return stash_write(sink->stash, stashed, &sink->writer,
                       (struct output_member){.entry = &stashed->entry});
}

static bool end(struct foreign_sink *sink, const struct item *item)
{
    const uint64_t size = item->offset + item->span;
    struct stashed *stashed = sink->stash ? stash_get(sink->stash, stash_count(sink->stash)) : NULL;
    if (stashed)
        stashed->entry.size = size;
    const bool ended = stashed && sink->route != ROUTE_DIRECT
                           ? end_stashed(sink, stashed)
                           : end_direct(sink, item->entry.path, size);
    if (!ended)
        return false;
    return links_record(&sink->links, item->entry.path, item->linkable);
}

static void withdraw(struct foreign_sink *sink, const struct item *item)
{
    if (sink->route == ROUTE_DIRECT)
        job_report_failure(sink->job, item->fault ? item->fault : HARC_DAMAGED, item->entry.path,
                           "its start is already written, and %s cannot take that back; convert to "
                           ".harc, or leave it out",
                           sink->writer.settings.container_name);
    else if (sink->route == ROUTE_DEFERRED && stash_count(sink->stash) > 0)
        stash_get(sink->stash, stash_count(sink->stash))->withdrawn = true;
    links_forget(&sink->links, item->entry.path);
}

/* False if the entry is not, or no longer, being written. */
static bool commit_item(struct foreign_sink *sink, const struct batch *batch,
                        const struct item *item)
{
    if (item->entry.type == HARC_HARDLINK) {
        if (!losses_admit(&sink->writer.losses, &item->entry))
            return false;
        return links_write(&sink->links, &item->entry);
    }
    if (!item->first && sink->route == ROUTE_NONE)
        return false;
    if (item->first && !begin(sink, item))
        return false;
    if (!add_piece(sink, batch, item))
        return false;
    return !item->last || end(sink, item);
}

static void commit(struct sink *base, struct batch *batch)
{
    struct foreign_sink *sink = (struct foreign_sink *)base;
    for (size_t at = 0; at < batch->count && !job_failed(sink->job); at++) {
        struct item *item = &batch->items[at];
        if (item->use == ITEM_SKIPPED && sink->route == ROUTE_NONE)
            continue;
        const bool lost = item->use == ITEM_SKIPPED || item->state != ITEM_SOUND ||
                          item->entry_state == ENTRY_INCOMPLETE;
        const bool committed = !lost && commit_item(sink, batch, item);
        if (!committed)
            withdraw(sink, item);
        if (!committed && !lost && item->last)
            item->use = ITEM_SKIPPED;
        if (!committed || item->last) {
            sink->route = ROUTE_NONE;
            stash_free(&sink->scratch);
        }
    }
}

/* A batch's content enters the deflate queue at its commit, so a worker that comes by with one
 * batch compresses the content of earlier ones. */
static void work(struct sink *base, struct batch *batch, size_t worker)
{
    (void)batch;
    (void)worker;
    writer_work(&((struct foreign_sink *)base)->writer);
}

static void finish(struct sink *base)
{
    struct foreign_sink *sink = (struct foreign_sink *)base;
    if (links_finish(&sink->links))
        writer_finish(&sink->writer);
}

static void destroy(struct sink *base)
{
    struct foreign_sink *sink = (struct foreign_sink *)base;
    stash_free(&sink->scratch);
    links_free(&sink->links);
    writer_free(&sink->writer);
    free(sink);
}

struct sink *foreign_sink_open(struct output *output, const char *format,
                               const harc_write_options *options)
{
    struct foreign_sink *sink = job_alloc(output->job, sizeof *sink);
    if (!sink)
        return NULL;
    sink->sink =
        (struct sink){.work = work, .commit = commit, .finish = finish, .destroy = destroy};
    sink->job = output->job;
    if (!writer_open(&sink->writer, output, format, options)) {
        destroy(&sink->sink);
        return NULL;
    }
    sink->links.writer = &sink->writer;
    sink->links.stash.is_private = options->passphrase != NULL;
    return &sink->sink;
}
