/* Keeps a zip's directory, and sorts its names once they are searched again and again. */
#include "formats/foreign/read/zip/catalog.h"

#include "formats/foreign/read/zip/entry.h"
#include "text/path.h"

#include <stdlib.h>
#include <string.h>

struct named_record {
    const char *path; /* Clean, or "" if the name cannot be read. */
    size_t index;
};

static void free_catalog(struct input_memo *memo)
{
    struct zip_catalog *catalog = (struct zip_catalog *)memo;
    zip_directory_free(&catalog->directory);
    buffer_free(&catalog->by_name);
    arena_free(&catalog->names);
    free(catalog);
}

static size_t record_count(const struct zip_catalog *catalog)
{
    return BUFFER_COUNT(&catalog->directory.records, struct zip_record);
}

struct zip_catalog *zip_catalog_open(struct reader *reader)
{
    /* Volumes are joined and layers are decoded anew for each pass. */
    struct input *input = reader->detected.input;
    const bool may_keep = input == reader->given;
    if (may_keep && input->memo)
        return (struct zip_catalog *)input->memo;
    struct zip_catalog *catalog = job_alloc(reader->job, sizeof *catalog);
    if (!catalog)
        return NULL;
    catalog->memo.destroy = free_catalog;
    if (!zip_directory_read(&catalog->directory, input, reader->job, &reader->volumes)) {
        free_catalog(&catalog->memo);
        return NULL;
    }
    const struct zip_record *records = BUFFER_ITEMS(&catalog->directory.records, struct zip_record);
    for (size_t index = 0; index < record_count(catalog); index++)
        if (records[index].flags & ZIP_ENCRYPTED)
            catalog->has_encrypted_member = true;
    catalog->is_kept = may_keep && job_status(reader->job) == HARC_OK;
    if (catalog->is_kept)
        input->memo = &catalog->memo;
    return catalog;
}

void zip_catalog_close(struct zip_catalog *catalog)
{
    if (catalog && !catalog->is_kept)
        free_catalog(&catalog->memo);
}

static int compare_paths(const void *a, const void *b)
{
    return strcmp(((const struct named_record *)a)->path, ((const struct named_record *)b)->path);
}

static int compare_indices(const void *a, const void *b)
{
    return (*(const size_t *)a > *(const size_t *)b) - (*(const size_t *)a < *(const size_t *)b);
}

static bool sort_names(struct zip_catalog *catalog, struct reader *reader)
{
    const struct zip_record *records = BUFFER_ITEMS(&catalog->directory.records, struct zip_record);
    for (size_t index = 0; index < record_count(catalog); index++) {
        reader_start_member(reader);
        const char *name = zip_name(reader, &records[index]);
        const char *clean = name ? path_clean(&reader->arena, name) : "";
        const struct named_record named = {arena_string(&catalog->names, clean), index};
        if (reader->arena.failed || !named.path ||
            !buffer_append(&catalog->by_name, &named, sizeof named)) {
            buffer_free(&catalog->by_name);
            return false;
        }
    }
    qsort(catalog->by_name.data, record_count(catalog), sizeof(struct named_record), compare_paths);
    return true;
}

static void add_with_prefix(const struct zip_catalog *catalog, const char *prefix,
                            struct buffer *indices)
{
    const struct named_record *sorted = BUFFER_ITEMS(&catalog->by_name, struct named_record);
    const size_t count = record_count(catalog);
    size_t low = 0;
    for (size_t high = count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (strcmp(sorted[middle].path, prefix) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    for (; low < count && strncmp(sorted[low].path, prefix, strlen(prefix)) == 0; low++)
        buffer_append(indices, &sorted[low].index, sizeof sorted[low].index);
}

static void sort_and_drop_repeats(struct buffer *list)
{
    size_t *indices = BUFFER_ITEMS(list, size_t);
    const size_t count = BUFFER_COUNT(list, size_t);
    size_t kept = 0;
    if (count > 0)
        qsort(indices, count, sizeof *indices, compare_indices);
    for (size_t at = 0; at < count; at++)
        if (kept == 0 || indices[at] != indices[kept - 1])
            indices[kept++] = indices[at];
    list->size = kept * sizeof *indices;
}

bool zip_catalog_search(struct zip_catalog *catalog, struct reader *reader, struct buffer *indices)
{
    const struct request *request = &reader->request;
    const bool is_narrow =
        request->prefix_count > 0 && !request->wants_folder && record_count(catalog) > 0;
    catalog->searches += is_narrow;
    if (!is_narrow || catalog->searches == 1) {
        for (size_t index = 0; index < record_count(catalog); index++)
            buffer_append(indices, &index, sizeof index);
        return !indices->failed;
    }
    if (catalog->by_name.size == 0 && !sort_names(catalog, reader))
        return false;
    for (size_t at = 0; at < request->prefix_count; at++)
        add_with_prefix(catalog, request->prefixes[at], indices);
    sort_and_drop_repeats(indices);
    return !indices->failed;
}
