/* The files that hold arrays of numbers, found by what their paths and sizes have in common, and
 * where their bytes are stored. It belongs to the ordered step that matches content. Its functions
 * return false or NULL if the job failed. */
#ifndef HARC_ARRAY_FILES_H
#define HARC_ARRAY_FILES_H

#include "formats/harc/dedup/catalog.h"

/* Stored bytes, and their offset in a file. */
struct placed_extent {
    uint64_t at;
    struct extent extent; /* Its block is one of the catalog's. */
};

struct array_file {
    uint64_t size;
    bool has_found_base;
    const char *old_path;  /* If it is a file of the snapshot before. */
    uint64_t stored_at;    /* Of such a file: the greater, the newer its content. */
    struct buffer extents; /* Of any other: placed, in order. */
};

/* Zeroed, it is empty. */
struct array_files {
    bool has_old_files;
    struct arena arena;
    struct buffer files; /* Pointers. */
    struct table latest; /* By likeness: a place in that list, from 1. */
};

enum { MOST_LIKE_FILES = 4, LEAST_BASED_BLOCK = 16 << 10 };

/* Adds a file of this snapshot, for the caller to fill in. */
struct array_file *array_files_add(struct array_files *files, struct job *job,
                                   const harc_entry *entry);

/* Adds those of the snapshot before, unless it has done so. */
void array_files_add_old(struct array_files *files, struct job *job, const struct index *index);

/* Forgets all files if there are very many, so that memory does not grow with a data set. */
void array_files_trim(struct array_files *files);

/* Gives the latest files that are like the entry in one way or another, and their count. */
size_t array_files_like(const struct array_files *files, const harc_entry *entry,
                        const struct array_file *like[MOST_LIKE_FILES]);

/* Appends the placed extents that hold any of the file's bytes from `start` to `end`. It may leave
 * out some, such as those of a piece with holes. */
bool array_file_locate(const struct array_file *file, struct catalog *catalog, uint64_t start,
                       uint64_t end, struct buffer *out);

/* Appends a piece's extents, which start at `at`. */
bool place_extents(struct job *job, uint64_t at, const struct extent *extents, size_t count,
                   struct buffer *out);

void array_files_free(struct array_files *files);

#endif
