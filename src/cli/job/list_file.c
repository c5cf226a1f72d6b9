/* A file may be endless, or no list at all, so it is checked in chunks. A long one is read into
 * memory only once it has ended: from its file again, or from a temporary copy of its pipe. */
#include "cli/job/list_file.h"

#include "base/entry.h"
#include "cli/job/infile.h"
#include "cli/output/message.h"
#include "io/fdio.h"
#include "text/text.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MOST_ITEMS = 40000000,
    MOST_BYTES = 2000000000,
    LONGEST_ITEM = 4 * MAX_PATH_LENGTH + 16, /* A path in UTF-32, with quotes and a line end. */
    CHUNK = 1 << 20,
    MOST_IN_MEMORY = 128 << 20
};

struct list_file {
    const char *name;
    enum list_form form;
    int fd;
    off_t start;   /* Of the list in its file, or -1 if that cannot be read again. */
    int scratch;   /* The copy of a long pipe, or -1. */
    uint64_t size; /* So far. */
    uint64_t items;
    size_t item_length; /* Of the item that is not ended yet. */
    uint8_t separator;
    bool refuses_nul; /* It began as text of one byte to a letter. */
};

void list_file_hint(const struct buffer *bytes)
{
    if (memchr(buffer_text(bytes), '\0', bytes->size))
        say_more("If a NUL ends each item, as from find -print0, give --null. For UTF-16, give "
                 "--charset UTF-16LE.");
}

static void learn_form(struct list_file *file, const struct buffer *chunk)
{
    if (file->form == LIST_OF_RAW_ITEMS)
        return;
    file->separator = memchr(buffer_text(chunk), '\n', chunk->size) ? '\n' : '\r';
    /* Of a short list, the decoder tells the line at fault. */
    file->refuses_nul = file->form == LIST_OF_LINES && chunk->size >= CHUNK &&
                        !text_marked_encoding(bytes_of(chunk));
}

static bool refuse_size(const struct list_file *file)
{
    say(infile_name(file->name),
        "is too long for a list, which has at most %d million items and %d GB",
        MOST_ITEMS / 1000000, MOST_BYTES / 1000000000);
    return false;
}

static bool check_chunk(struct list_file *file, const struct buffer *chunk)
{
    if (file->size == 0)
        learn_form(file, chunk);
    file->size += chunk->size;
    if (file->refuses_nul && memchr(buffer_text(chunk), '\0', chunk->size)) {
        say(infile_name(file->name), "has a NUL byte, so this is not a text file");
        list_file_hint(chunk);
        return false;
    }
    for (size_t at = 0; at < chunk->size;) {
        const uint8_t *end = memchr(chunk->data + at, file->separator, chunk->size - at);
        const size_t length = end ? (size_t)(end - chunk->data) - at : chunk->size - at;
        if (file->item_length + length > LONGEST_ITEM) {
            say(infile_name(file->name), "item %ju is longer than any path, so this is not a list",
                (uintmax_t)file->items + 1);
            if (file->form != LIST_OF_RAW_ITEMS)
                list_file_hint(chunk);
            return false;
        }
        file->item_length = end ? 0 : file->item_length + length;
        file->items += end != NULL;
        at += length + 1;
    }
    return (file->items <= MOST_ITEMS && file->size <= MOST_BYTES) || refuse_size(file);
}

/* Keeps a chunk in `bytes` while the list is short, and all of a long pipe in the scratch file. */
static bool keep_chunk(struct list_file *file, const struct buffer *chunk, struct buffer *bytes)
{
    if (file->size <= MOST_IN_MEMORY)
        return buffer_append(bytes, chunk->data, chunk->size) || say_no_memory();
    if (file->start < 0 && file->scratch < 0)
        file->scratch = fd_open_scratch();
    const bool is_kept = file->start >= 0 ||
                         (file->scratch >= 0 && fd_write(file->scratch, bytes->data, bytes->size) &&
                          fd_write(file->scratch, chunk->data, chunk->size));
    if (!is_kept)
        say_errno(errno, temporary_folder(), "keep a long list in a temporary file");
    buffer_free(bytes);
    return is_kept;
}

static bool read_chunks(struct list_file *file, struct buffer *bytes)
{
    struct buffer chunk = {0};
    bool good = true;
    for (bool has_ended = false; good && !has_ended; buffer_clear(&chunk)) {
        has_ended = fd_read_rest(file->fd, &chunk, CHUNK);
        if (!has_ended && errno != EFBIG)
            good = say_errno(errno, infile_name(file->name), "read");
        else
            good = check_chunk(file, &chunk) && keep_chunk(file, &chunk, bytes);
    }
    buffer_free(&chunk);
    return good;
}

static bool read_again(const struct list_file *file, struct buffer *bytes)
{
    const bool is_copy = file->scratch >= 0;
    const int fd = is_copy ? file->scratch : file->fd;
    if (lseek(fd, is_copy ? 0 : file->start, SEEK_SET) < 0 || !fd_read_rest(fd, bytes, MOST_BYTES))
        return say_errno(errno, infile_name(file->name), "read");
    return true;
}

static bool read_list(struct list_file *file, struct buffer *bytes)
{
    struct stat status;
    if (fstat(file->fd, &status) == 0 && S_ISREG(status.st_mode))
        file->start = lseek(file->fd, 0, SEEK_CUR);
    if (file->start >= 0 && status.st_size - file->start > MOST_BYTES)
        return refuse_size(file);
    if (!read_chunks(file, bytes))
        return false;
    return file->size <= MOST_IN_MEMORY || read_again(file, bytes);
}

bool list_file_read(const char *name, enum list_form form, struct buffer *bytes)
{
    struct list_file file = {
        .name = name, .form = form, .fd = infile_open(name), .start = -1, .scratch = -1};
    const bool good = file.fd >= 0 && read_list(&file, bytes);
    fd_drop(file.scratch);
    fd_drop(file.fd);
    return good;
}
