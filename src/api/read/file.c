/* Reads single entries: through a container's index, or else each time in a pass over the archive.
 */
#include "api/read/transfer.h"
#include "os/limits.h"

#include <stdlib.h>
#include <sys/param.h>

/* Enough for about 400,000 entries. */
enum { HEADER_MEMORY = 256 << 20 };

struct harc_index {
    struct reader_call call; /* That opened it. */
    struct index *index;     /* NULL for another format, and for a pipe. */
    pthread_mutex_t lock;    /* Held during a pass. */
};

struct harc_file {
    harc_index *index;
    struct indexed_member *member; /* If it is NULL, passes have to do, and the rest is set. */
    const char *path;
    harc_entry entry;
    struct arena arena;
};

/* Of several entries with one name, the last one counts. */
struct range_sink {
    struct sink sink;
    uint64_t start;
    uint64_t end;
    uint8_t *data;
    size_t got;
    harc_type type; /* 0 until an entry is met. */
    harc_status fault;
    harc_file *file; /* If it is set, it gets the entry. */
};

static void skip_other_pieces(struct sink *sink, struct batch *batch)
{
    const struct range_sink *range = (struct range_sink *)sink;
    for (size_t at = 0; at < batch->count; at++) {
        struct item *item = &batch->items[at];
        if (item->offset >= range->end || item->offset + item->span <= range->start)
            item_skip_content(item);
    }
}

static void copy_piece(struct range_sink *range, const struct batch *batch, const struct item *item)
{
    const uint64_t from = item->offset > range->start ? item->offset : range->start;
    const size_t before = (size_t)(from - range->start);
    const size_t copied =
        item_copy_range(item, batch->data.data ? batch->data.data + item->data_at : NULL, from,
                        range->data + before, (size_t)(range->end - from));
    if (copied > 0)
        range->got = before + copied;
}

static void copy_batch(struct sink *sink, struct batch *batch)
{
    struct range_sink *range = (struct range_sink *)sink;
    for (size_t at = 0; at < batch->count; at++) {
        const struct item *item = &batch->items[at];
        if (item->use == ITEM_SKIPPED || (item->first && item->state == ITEM_WITHDRAWN))
            continue;
        if (item->first) {
            range->got = 0;
            range->type = item->entry.type;
            range->fault = HARC_OK;
        }
        if (range->fault == HARC_OK)
            range->fault = item->fault;
        if (range->fault == HARC_OK && item->use == ITEM_WANTED && range->start < range->end)
            copy_piece(range, batch, item);
        if (range->file && item->last) {
            range->file->entry = item->entry;
            (void)entry_detach(&range->file->entry, &range->file->arena);
        }
    }
}

static bool check_is_file(struct job *job, const char *path, harc_type type)
{
    return type == HARC_FILE ||
           job_fail(job, HARC_INVALID, path, "is a %s, not a file", entry_type_name(type));
}

static bool check_readable(struct job *job, const char *path, harc_status fault)
{
    if (job_status(job) <= HARC_PARTIAL && fault != HARC_OK)
        job_report_failure(job, fault, path, "its content cannot be read");
    return job_status(job) <= HARC_PARTIAL;
}

static bool run_pass(harc_index *index, struct job *job, const char *path, struct range_sink *range)
{
    const harc_selection selection = {sizeof selection, .patterns = &path, .pattern_count = 1};
    struct reader_call call = {
        .reader = index->call.reader, .job = job, .snapshot = index->call.snapshot};
    range->sink = (struct sink){.admit = skip_other_pieces, .commit = copy_batch};
    pthread_mutex_lock(&index->lock);
    transfer(&call, &selection, TRANSFER_EXACT, (struct flow){.sink = &range->sink});
    reader_end(&call);
    pthread_mutex_unlock(&index->lock);
    return check_readable(job, path, range->type ? range->fault : HARC_NOT_FOUND);
}

/* Gives how many bytes were read. */
static size_t read_file(const harc_file *file, struct job *job, uint64_t offset, void *data,
                        size_t size)
{
    if (file->member) {
        const harc_entry *entry = member_entry(file->member);
        if (!check_is_file(job, entry->path, entry->type))
            return 0;
        const struct member_range range = member_read(file->member, job, offset, data, size);
        return check_readable(job, entry->path, range.fault) ? range.got : 0;
    }
    struct range_sink range = {
        .start = offset, .end = offset + size < offset ? UINT64_MAX : offset + size, .data = data};
    const bool is_read = run_pass(file->index, job, file->path, &range) &&
                         check_is_file(job, file->path, range.type);
    return is_read ? range.got : 0;
}

/* Takes the call over. NULL if the job failed. */
static harc_index *open_index(struct reader_call *call)
{
    harc_index *index = job_alloc(call->job, sizeof *index);
    if (!index) {
        reader_end(call);
        return NULL;
    }
    *index = (harc_index){.call = *call, .lock = PTHREAD_MUTEX_INITIALIZER};
    if (call->container && call->reader->input.seekable && !job_failed(call->job))
        index->index =
            container_open_index(call->container, call->job, call->snapshot, HEADER_MEMORY);
    if (!job_failed(call->job))
        return index;
    harc_index_free(index);
    return NULL;
}

/* A data loader runs a process on each CPU. Together they take at most a quarter of the memory. */
static size_t memory_for_blocks(void)
{
    const uint64_t share = usable_memory() / 4 / usable_cpus();
    return (size_t)MIN(share, MIN((uint64_t)1 << 30, SIZE_MAX / 16));
}

harc_status harc_index_open(harc_reader *reader, harc_index **index)
{
    struct reader_call call = reader_begin(reader);
    if (reader_need_container(&call, HARC_OK, NULL))
        container_serve_any_order(call.container, memory_for_blocks());
    *index = open_index(&call);
    return job_status(&reader->job);
}

void harc_index_free(harc_index *index)
{
    if (!index)
        return;
    index_free(index->index);
    reader_end(&index->call);
    pthread_mutex_destroy(&index->lock);
    free(index);
}

int harc_index_seeks(const harc_index *index)
{
    return index->index != NULL;
}

static void find_file(harc_file *file, struct job *job, const char *path)
{
    if (file->index->index)
        file->member = member_open(file->index->index, job, path);
    if (file->member || job_failed(job))
        return;
    file->path = arena_string(&file->arena, path);
    run_pass(file->index, job, path, &(struct range_sink){.file = file});
    if (file->arena.failed)
        job_no_memory(job);
}

harc_status harc_file_open(harc_index *index, const char *path, harc_file **result,
                           const harc_monitor *monitor)
{
    *result = NULL;
    harc_file *file = calloc(1, sizeof *file);
    if (!file)
        return report_no_memory(monitor);
    struct job job;
    job_init(&job, monitor, 1);
    file->index = index;
    find_file(file, &job, path);
    if (job_status(&job) <= HARC_PARTIAL)
        *result = file;
    else
        harc_file_close(file);
    return job_destroy(&job);
}

const harc_entry *harc_file_stat(const harc_file *file)
{
    return file->member ? member_entry(file->member) : &file->entry;
}

harc_status harc_file_read_at(harc_file *file, uint64_t offset, void *data, size_t size,
                              size_t *got, const harc_monitor *monitor)
{
    struct job job;
    job_init(&job, monitor, 1);
    *got = read_file(file, &job, offset, data, size);
    return job_destroy(&job);
}

void harc_file_close(harc_file *file)
{
    if (!file)
        return;
    member_close(file->member);
    arena_free(&file->arena);
    free(file);
}

/* The index stays for the next call unless this one met a problem, which that must meet too. */
harc_status harc_read_range(harc_reader *reader, const char *path, uint64_t offset, void *data,
                            size_t size, size_t *got)
{
    struct reader_call call = reader_begin(reader);
    if (!reader->index || reader->index->call.snapshot != call.snapshot) {
        harc_index_free(reader->index);
        reader_container(&call);
        reader->index = open_index(&call);
    }
    *got = 0;
    if (!reader->index)
        return job_status(call.job);
    harc_file file = {.index = reader->index, .path = path};
    if (reader->index->index)
        file.member = member_open(reader->index->index, call.job, path);
    if (!job_failed(call.job))
        *got = read_file(&file, call.job, offset, data, size);
    member_close(file.member);
    if (job_status(call.job) != HARC_OK) {
        harc_index_free(reader->index);
        reader->index = NULL;
    }
    return job_status(call.job);
}
