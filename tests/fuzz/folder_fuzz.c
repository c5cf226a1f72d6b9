/* Fuzzes the reading of a folder. The input is a byte of options, the length of a list's fields as
 * a u16, those fields, and the payload that every segment has. Each is wrapped in a sound parcel.
 */
#include <string.h>

#include "formats/harc/copy.h"
#include "formats/harc/folder/folder.h"
#include "tests/fuzz/fuzz.h"

enum { WITHOUT_LIST = 1, WITHOUT_SEGMENTS = 2, WITH_PARITY = 4, DAMAGED = 8 };

struct memory_store {
    struct object_store store;
    unsigned options;
    struct bytes fields;
    struct bytes payload;
};

static bool list(struct object_store *store, struct job *job, object_visitor *visit, void *context)
{
    (void)store;
    (void)job;
    if (visit(context, segment_name(1).text))
        (void)visit(context, segment_name(2).text);
    return true;
}

static enum object_result get(struct object_store *store, struct job *job, const char *name,
                              size_t most, struct buffer *content, struct object_tag *tag)
{
    (void)job;
    (void)most;
    const struct memory_store *self = (struct memory_store *)store;
    uint64_t id = 0;
    const bool is_list = !segment_id_of(name, &id);
    if (self->options & (is_list ? WITHOUT_LIST : WITHOUT_SEGMENTS))
        return OBJECT_ABSENT;
    const struct bytes bytes = is_list ? self->fields : self->payload;
    parcel_begin(content);
    buffer_append(content, (uint8_t[SEAL_MAC_SIZE]){0}, is_list ? SEAL_MAC_SIZE : 0);
    buffer_append(content, bytes.data, bytes.size);
    REQUIRE(parcel_finish(content, is_list ? FRAME_LIST : FRAME_SEGMENT, id,
                          (struct parcel_parity){.percent = self->options & WITH_PARITY}));
    if (self->options & DAMAGED)
        content->data[self->options * content->size / 256] ^= 1;
    if (tag)
        *tag = (struct object_tag){"same"};
    return OBJECT_DONE;
}

static enum object_result read_range(struct object_store *store, struct job *job, const char *name,
                                     void *data, size_t size, uint64_t offset)
{
    struct buffer content = {0};
    const enum object_result result = get(store, job, name, 0, &content, NULL);
    const struct bytes part = bytes_first(bytes_after(bytes_of(&content), offset), size);
    memset(data, 0, size);
    if (part.size > 0)
        memcpy(data, part.data, part.size);
    buffer_free(&content);
    return result;
}

static void close_store(struct object_store *store)
{
    (void)store;
}

static void read_nothing(void *context, int64_t snapshot, struct container_check *check)
{
    (void)context;
    (void)snapshot;
    (void)check;
}

static void read_snapshots(struct input *input, struct job *job)
{
    static const harc_read_options options;
    struct seal *key = NULL;
    struct container *container = container_open(input, job, &options, &key, OPEN_TO_REPAIR);
    if (container)
        container_check(container, job, 0, CHECK_EVERY_FRAME, read_nothing, NULL);
    if (container && !job_failed(job))
        rewrite_free(rewrite_for_copy(container, job, NULL));
    container_free(container);
    seal_free(key);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 3)
        return 0;
    const struct bytes rest = {data + 3, size - 3};
    const uint64_t length = load_le(data + 1, 2);
    struct memory_store store = {
        {.name = "folder/", .list = list, .get = get, .read = read_range, .close = close_store},
        data[0],
        bytes_first(rest, length),
        bytes_after(rest, length)};
    struct job job;
    struct input input = {0};
    job_init(&job, NULL, 1);
    if (container_open_folder(&input, &job, &store.store, false) &&
        container_find_lost_list(&input, &job))
        read_snapshots(&input, &job);
    REQUIRE(job_status(&job) != HARC_NO_MEMORY);
    input_close(&input);
    job_destroy(&job);
    return 0;
}
