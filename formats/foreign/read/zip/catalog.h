/* A zip's directory, kept from one pass to the next so that a member can be found at once. */
#ifndef FOREIGN_READ_ZIP_CATALOG_H
#define FOREIGN_READ_ZIP_CATALOG_H

#include "formats/foreign/read/common/reader.h"
#include "formats/foreign/read/zip/directory.h"

struct zip_catalog {
    struct input_memo memo;
    struct zip_directory directory;
    bool has_encrypted_member;
    bool is_kept;    /* As the input's memo. */
    size_t searches; /* So far. */
    struct buffer by_name;
    struct arena names;
};

/* NULL if the reader's input, which must be seekable, has no sound directory, or if the job failed.
 */
struct zip_catalog *zip_catalog_open(struct reader *reader);

/* NULL is fine. */
void zip_catalog_close(struct zip_catalog *catalog);

/* Appends, as size_t and in order, the index of each record that the reader's request may want.
 * False if memory runs out. */
bool zip_catalog_search(struct zip_catalog *catalog, struct reader *reader, struct buffer *indices);

#endif
