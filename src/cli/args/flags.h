/* The flags that several commands share, as items for their tables. */
#ifndef CLI_ARGS_FLAGS_H
#define CLI_ARGS_FLAGS_H

/* clang-format off */

/* Read by watch.c. */
#define WATCH_FLAGS \
    {'j', "threads", "N", "use N threads (default: one for each CPU)"}, \
    {'v', "verbose", NULL, "name each entry"}, \
    {'q', "quiet", NULL, "show no progress, notes or summary"}

/* In their place, for a command that prints a report. */
#define REPORT_FLAGS \
    {'j', "threads", "N", NULL}, \
    {'q', "quiet", NULL, NULL}

/* Read by lists.c. */
#define EXCLUDE_FLAGS \
    {0, "exclude", "GLOB", "leave out what matches"}, \
    {'X', "exclude-from", "FILE", NULL}, \
    {0, "null", NULL, NULL}
#define LIST_FLAGS {'T', "files-from", "FILE", NULL}, EXCLUDE_FLAGS

/* Read by reading.c. */
#define PATTERN_FLAGS LIST_FLAGS, {0, "no-wildcards", NULL, NULL}
#define SNAPSHOT_FLAG {0, "snapshot", "N", "take snapshot N, or the last up to a date"}
#define READ_FLAGS \
    {0, "charset", "NAME", NULL}, \
    {0, "identity", "FILE", "open an encrypted archive with this secret key"}, \
    {0, "passphrase-file", "FILE", NULL}

/* Read by writing.c. */
#define CODING_FLAGS \
    {'c', "codec", "CODEC", "auto (the default), store, lz4, zstd:level=19..."}, \
    {0, "fast", NULL, "quicker but larger; --best is slow and small"}, \
    {0, "best", NULL, NULL}, \
    {0, "smallest", NULL, "smaller still, but decodes as slowly as it encodes"}, \
    {0, "random-access", NULL, NULL}, \
    {0, "block-size", "SIZE", NULL}, \
    {0, "codec-for", "GLOB=CODEC", NULL}, \
    {0, "encrypt", NULL, "encrypt with a passphrase (for age keys: --recipient)"}, \
    {0, "parity", "PERCENT", NULL}, \
    {0, "recipient", "KEY", NULL}, \
    {0, "recipients-file", "FILE", NULL}, \
    {0, "reproducible", NULL, NULL}, \
    {0, "dedup", NULL, NULL}, \
    {0, "types", NULL, NULL}
#define WRITE_FLAGS \
    CODING_FLAGS, \
    {0, "format", "FORMAT", "harc, zip, 7z, tar.gz... (default: by the name)"}, \
    {0, "tar-format", "pax|gnu|ustar", NULL}, \
    {'f', "force", NULL, "replace the archive if it exists"}

/* Read by writing.c and edits.c. */
#define EDIT_FLAGS \
    {0, "prefix", "DIR", NULL}, \
    {0, "owner", "USER", NULL}, \
    {0, "group", "GROUP", NULL}, \
    {0, "mode", "CHANGES", NULL}, \
    {0, "mtime", "DATE", NULL}, \
    {0, "keep-order", NULL, NULL}

/* Read by archiving.c. */
#define WALK_FLAGS \
    {'C', "directory", "DIR", "find the paths in DIR"}, \
    LIST_FLAGS, \
    {0, "exclude-caches", NULL, NULL}, \
    {0, "exclude-if-present", "NAME", NULL}, \
    {'n', "dry-run", NULL, NULL}, \
    {0, "stdin-name", "NAME", NULL}, \
    {0, "stdin-command", "COMMAND", NULL}, \
    {'L', "dereference", NULL, NULL}, \
    {0, "one-file-system", NULL, NULL}, \
    {0, "no-recursion", NULL, NULL}, \
    {0, "no-owners", NULL, NULL}, \
    {0, "no-xattrs", NULL, NULL}

/* For a command that copies one archive into another. */
#define DECRYPT_FLAG {0, "decrypt", NULL, NULL}

/* clang-format on */

#endif
