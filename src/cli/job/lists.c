/* The names and globs of a job, gathered from operands, flags and list files. A file may be
 * endless, or no list at all, so it is checked in chunks. A long one is read into memory only once
 * it has ended: from its file again, or from a temporary copy of its pipe. */
#include "cli/job/lists.h"

#include "base/entry.h"
#include "cli/job/infile.h"
#include "cli/output/line.h"
#include "cli/output/message.h"
#include "io/fdio.h"
#include "text/text.h"
#include "text/utf8.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum list_form {
    LIST_OF_LINES,
    LIST_OF_LINES_IN_CHARSET, /* The encoding is stated, and may have NUL bytes anywhere. */
    LIST_OF_RAW_ITEMS         /* A NUL ends each. */
};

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

/* For a list that is refused as text. */
static void list_file_hint(const struct buffer *bytes)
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

/* Fills the empty `bytes`, or says why not. A list is held to its limits before much of it is in
 * memory. */
static bool list_file_read(const char *name, enum list_form form, struct buffer *bytes)
{
    struct list_file file = {
        .name = name, .form = form, .fd = infile_open(name), .start = -1, .scratch = -1};
    const bool good = file.fd >= 0 && read_list(&file, bytes);
    fd_drop(file.scratch);
    fd_drop(file.fd);
    return good;
}

/* A NULL item is a copy that could not be allocated. */
static bool add(struct list *list, const char *item)
{
    if (!item || !buffer_append(&list->items, &item, sizeof item))
        return say_no_memory();
    return true;
}

static bool is_on_disk(const char *folder, const char *name, size_t length)
{
    struct buffer path = {0};
    if (*name != '/')
        line_add_format(&path, "%s/", folder);
    buffer_append_text(&path, name, length);
    struct stat found;
    const bool exists = !path.failed && lstat(buffer_text(&path), &found) == 0;
    buffer_free(&path);
    return exists;
}

/* Editors leave blanks around a line, and spreadsheets and Explorer put quotes. They are dropped,
 * unless a file in `folder` really has that name. */
static bool add_line(struct list *list, const char *line, size_t length, const char *folder)
{
    const char *start = line;
    const char *end = line + length;
    while (start < end && isblank((uint8_t)*start))
        start++;
    while (start < end && isblank((uint8_t)end[-1]))
        end--;
    if (end - start >= 2 && *start == '"' && end[-1] == '"') {
        start++;
        end--;
    }
    if ((size_t)(end - start) != length && folder && is_on_disk(folder, line, length)) {
        start = line;
        end = line + length;
    }
    if (start == end)
        return true;
    return add(list, arena_text(&list->texts, start, (size_t)(end - start)));
}

static bool add_lines(struct list *list, const char *name, const struct buffer *bytes,
                      const char *charset, const char *folder, bool notes_legacy)
{
    struct buffer decoded = {0};
    bool good = infile_decode(name, bytes, charset, &decoded);
    if (!good)
        list_file_hint(bytes);
    const char *text = buffer_text(&decoded);
    const size_t size = decoded.size;
    if (good && notes_legacy && !utf8_is_valid(text, size))
        say(infile_name(name),
            "is not UTF-8, so it matches only names with the same bytes; --charset converts it");
    for (size_t at = 0, length; good && at < size; at += length + 1) {
        length = strcspn(text + at, "\n");
        good = add_line(list, text + at, length, folder);
    }
    buffer_free(&decoded);
    return good;
}

static bool add_raw_items(struct list *list, const struct buffer *bytes)
{
    for (size_t at = 0, length; at < bytes->size; at += length + 1) {
        const char *item = buffer_text(bytes) + at;
        length = strnlen(item, bytes->size - at);
        if (length && !add(list, arena_text(&list->texts, item, length)))
            return false;
    }
    return true;
}

static bool add_files(struct list *list, const struct args *args, const char *flag,
                      const char *folder)
{
    /* A name that is not found is reported, but an exclude that misses would go unseen. */
    const bool notes_legacy = strcmp(flag, "exclude-from") == 0 && !args_has(args, "quiet");
    const enum list_form form = args_has(args, "null")      ? LIST_OF_RAW_ITEMS
                                : args_has(args, "charset") ? LIST_OF_LINES_IN_CHARSET
                                                            : LIST_OF_LINES;
    struct list files = {0};
    bool good = list_add_values(&files, args, flag);
    for (size_t i = 0; good && i < list_count(&files); i++) {
        const char *name = list_items(&files)[i];
        struct buffer bytes = {0};
        good = list_file_read(name, form, &bytes);
        if (good && form == LIST_OF_RAW_ITEMS)
            good = add_raw_items(list, &bytes);
        else if (good)
            good = add_lines(list, name, &bytes, args_value(args, "charset"), folder, notes_legacy);
        buffer_free(&bytes);
    }
    list_free(&files);
    return good;
}

bool list_add_values(struct list *list, const struct args *args, const char *name)
{
    for (size_t i = 0; i < args->flag_count; i++)
        if (strcmp(args->flags[i].flag->name, name) == 0 && !add(list, args->flags[i].value))
            return false;
    return true;
}

bool list_add_excludes(struct list *list, const struct args *args)
{
    if (!list_add_values(list, args, "exclude"))
        return false;
    return add_files(list, args, "exclude-from", NULL);
}

bool list_add_names(struct list *list, const struct args *args, const char *folder)
{
    for (size_t i = 1; i < args->operand_count; i++)
        if (!add(list, args->operands[i]))
            return false;
    return add_files(list, args, "files-from", folder);
}

const char *const *list_items(const struct list *list)
{
    return BUFFER_ITEMS(&list->items, const char *const);
}

size_t list_count(const struct list *list)
{
    return BUFFER_COUNT(&list->items, const char *);
}

void list_free(struct list *list)
{
    buffer_free(&list->items);
    arena_free(&list->texts);
}
