/* libharc: writes and reads harc archives, and the other formats that harc knows.
 *
 * The library never prints, exits or handles signals. One thread at a time may use a handle, and
 * different handles are independent. Paths are bytes, ending in NUL.
 *
 * A struct that begins with `struct_size` may grow in later versions. Start from HARC_INIT, which
 * sets the size and leaves every other field at its default, zero:
 *
 *     harc_stream in = HARC_INIT(harc_stream);
 *
 * A NULL pointer to an options struct, a selection or a monitor means the defaults. The library
 * copies these structs, but not what they point to: that must outlive the call or the handle. */
#ifndef HARC_HARC_H
#define HARC_HARC_H

#include <harc/codec.h>

#ifdef __cplusplus
#define HARC_INIT(type)                                                                            \
    [] {                                                                                           \
        type harc_value = type();                                                                  \
        harc_value.struct_size = sizeof(type);                                                     \
        return harc_value;                                                                         \
    }()
extern "C" {
#else
#define HARC_INIT(type)                                                                            \
    {                                                                                              \
        .struct_size = sizeof(type)                                                                \
    }
#endif

#define HARC_API HARC_CODEC_EXPORT

/* ---- Results, messages and progress ---- */

/* Anything past HARC_PARTIAL means that the job was not done. Later versions may add values. */
typedef enum harc_status {
    HARC_OK = 0,
    HARC_PARTIAL = 1, /* Finished, but something was skipped, changed or damaged. */
    HARC_CANCELLED = 2,
    HARC_INVALID = 3, /* A bad argument or option. */
    HARC_IO_ERROR = 4,
    HARC_NO_MEMORY = 5,
    HARC_NOT_FOUND = 6,
    HARC_EXISTS = 7,
    HARC_NOT_ARCHIVE = 8,
    HARC_DAMAGED = 9,
    HARC_UNSUPPORTED = 10, /* It needs a plugin, a later version or another format. */
    HARC_OVER_LIMIT = 11,
    HARC_UNSAFE = 12, /* An entry would reach outside the destination. */
    HARC_CHANGED = 13,
    HARC_ENCRYPTED = 14,
    HARC_WOULD_LOSE = 15 /* A snapshot or a mirror would lose what may be wanted. */
} harc_status;

HARC_API const char *harc_version(void);
HARC_API const char *harc_status_text(harc_status status);

typedef enum harc_level {
    /* The result is still HARC_OK. One with another status is worth showing even when quiet. */
    HARC_NOTE = 0,
    HARC_PROBLEM = 1, /* The job goes on, to end as HARC_PARTIAL at best. */
    HARC_FAILURE = 2  /* The job ends with this message's status. */
} harc_level;

typedef struct harc_message {
    size_t struct_size;
    harc_level level;
    harc_status status;
    const char *path; /* The file or entry concerned, or NULL. */
    const char *text; /* It may quote an archive's bytes: escape both before showing them. */
} harc_message;

typedef struct harc_progress {
    size_t struct_size;
    uint64_t entries;       /* Finished so far. */
    uint64_t content_bytes; /* Of those entries. */
    uint64_t archive_bytes; /* Written so far or, by a reader, read. */
    double fraction;        /* From 0 to 1, or negative while unknown. */
    /* What a pipe or a server has given so far. It grows while the other counts wait for a block.
     */
    uint64_t received_bytes;
} harc_progress;

/* ---- Entries ---- */

typedef enum harc_type {
    HARC_FILE = 1,
    HARC_DIRECTORY = 2,
    HARC_SYMLINK = 3,
    HARC_HARDLINK = 4,
    HARC_FIFO = 5,
    HARC_CHAR_DEVICE = 6,
    HARC_BLOCK_DEVICE = 7
} harc_type;

typedef struct harc_xattr {
    const char *name;
    const void *value;
    size_t size;
} harc_xattr;

#define HARC_ENTRY_CHANGED 0x1U /* The file changed while it was archived. */
/* It could not be read. This is its version in an earlier snapshot, or a folder without contents.
 */
#define HARC_ENTRY_UNREAD 0x2U

/* Strings other than `path` are NULL where they do not apply or are not known. */
typedef struct harc_entry {
    size_t struct_size;
    const char *path;
    harc_type type;
    uint32_t flags;
    uint64_t size; /* 0 for all but HARC_FILE. */
    int64_t mtime;
    uint32_t mtime_nsec;
    uint32_t mode; /* The twelve permission bits. There is no default: 0 means none. */
    uint32_t uid;
    uint32_t gid;
    const char *user;
    const char *group;
    const char *link; /* A symlink's text, or the path of the entry that a hard link names. */
    uint32_t device_major;
    uint32_t device_minor;
    const harc_xattr *xattrs;
    size_t xattr_count;
    const char *acl; /* POSIX.1e text with numeric ids: "user::rw-,user:7:r--,group::..." */
    const char *default_acl;
    const char *mime;
    const char *codec;
} harc_entry;

/* Gives an entry other names. It is called once for each, in order, with a copy whose `path` and
 * `link` are spelled as their source has them, such as "./a/" in a tar. It may point those two to
 * texts that last until its next call. Other changes do not count. Anything but 0 cancels. */
typedef int (*harc_rename)(void *context, harc_entry *entry);

typedef enum harc_change {
    HARC_CHANGE_ADDED = 1,
    HARC_CHANGE_REMOVED = 2,
    HARC_CHANGE_CONTENT = 3, /* Or its type, a link's text, or a device's numbers. */
    HARC_CHANGE_METADATA = 4
} harc_change;

/* Anything but 0 cancels the job. */
typedef int (*harc_change_visitor)(void *context, const char *path, harc_change change);

/* The callbacks of a handle may come from any of its threads, but one at a time. What they are
 * given is valid until they return. Each may be NULL. */
typedef struct harc_monitor {
    size_t struct_size;
    void *context;
    void (*message)(void *context, const harc_message *message);
    /* An entry has been handled. */
    void (*entry)(void *context, const harc_entry *entry);
    /* Comes every few MiB, and ten times a second while input is awaited. Anything but 0 cancels
     * the job, which then removes what is half-made. */
    int (*progress)(void *context, const harc_progress *progress);
} harc_monitor;

/* ---- Where an archive's bytes are ---- */

typedef enum harc_stream_kind {
    /* An archive whose path ends in '/', or is a folder, is a folder of segments. One that is being
     * written keeps threads until it is freed. */
    HARC_STREAM_PATH = 0,
    HARC_STREAM_FD = 1, /* From its current position. The library does not close it. */
    HARC_STREAM_CALLBACKS = 2,
    /* An http:// or https:// URL in `name`, for harc_reader_open(), which makes the first request.
     * The reader keeps threads until it is freed, so it does not survive a fork(). Messages show
     * neither the query nor the password. No other kind is ever taken for a URL. It may also be
     * s3://BUCKET/KEY, or s3://BUCKET/PREFIX/ for a folder, which can be written too. */
    HARC_STREAM_URL = 3
} harc_stream_kind;

/* A callback returns the number of bytes that it moved, which may be fewer than asked, or -1 with
 * errno set. Reading 0 bytes means the end. */
typedef struct harc_stream {
    size_t struct_size;
    harc_stream_kind kind;
    int fd;
    const char *name; /* The path, the URL or, for the other kinds, a name for messages. */
    void *context;
    int64_t (*write)(void *context, const void *data, size_t size);
    int64_t (*read)(void *context, void *data, size_t size);
    /* Gives random access to `length` bytes, in place of `read`. Several threads may call it at
     * once. */
    int64_t (*read_at)(void *context, void *data, size_t size, uint64_t offset);
    uint64_t length;
} harc_stream;

/* The format that a file name's ending stands for, such as "harc" or "tar.gz", if it is one that
 * can be written. Otherwise NULL. The text is a constant. */
HARC_API const char *harc_format_of_name(const char *name);

/* Whether a file that begins with these bytes is meant as a harc archive, sound or not. It is 0 for
 * fewer than HARC_SIGNATURE_BYTES of them. */
#define HARC_SIGNATURE_BYTES 4
HARC_API int harc_has_signature(const void *start, size_t size);

/* ---- Keys ---- */

/* As age-keygen prints them: "age1..." and "AGE-SECRET-KEY-1...". */
typedef enum harc_key_kind { HARC_KEY_PUBLIC = 0, HARC_KEY_SECRET = 1 } harc_key_kind;

/* NULL if `text` is such a key. Otherwise what is wrong with it, as in "is mistyped", in constant
 * words that never quote it. */
HARC_API const char *harc_key_flaw(const char *text, harc_key_kind kind);

/* ---- Reading ---- */

typedef struct harc_reader harc_reader;

/* Refuse, as HARC_UNSAFE, all but an encrypted harc archive and a zip with an encrypted member. For
 * a caller that was given a passphrase, and must not take a plain archive put in the place of its
 * own. */
#define HARC_READ_ONLY_ENCRYPTED 0x1U

typedef struct harc_read_options {
    size_t struct_size;
    size_t threads;      /* 0: one for each CPU that the process may use. */
    const char *charset; /* Of names in formats that do not state theirs, as iconv names it. */
    /* Asked when an archive or entry needs one, and again if it was wrong, also without the blanks
     * around it. NULL gives up, and so does the same answer twice. */
    const char *(*passphrase)(void *context);
    void *passphrase_context;
    /* Secret keys. Without one that fits, a harc archive that needs it is HARC_ENCRYPTED. If there
     * is any, an archive that is not encrypted is refused as HARC_UNSAFE. */
    const char *const *identities;
    size_t identity_count;
    uint64_t flags;
    /* Called with `passphrase_context` once a harc archive's key is open. The handle then needs
     * neither the passphrase nor the identities, which may be wiped. It may be NULL. */
    void (*unlocked)(void *context);
} harc_read_options;

#define HARC_SELECT_NO_WILDCARDS 0x1U /* The patterns are paths, whatever they hold. */
#define HARC_SELECT_ONLY_TAR 0x2U     /* Any other format is HARC_NOT_ARCHIVE. */

typedef struct harc_selection {
    size_t struct_size;
    /* Paths or globs. A folder brings its contents, and one that matches nothing is a problem. */
    const char *const *patterns;
    size_t pattern_count;
    /* Globs that match from the start of any component of a path. */
    const char *const *excludes;
    size_t exclude_count;
    size_t strip_components;
    uint64_t max_size; /* Fail before the selected contents pass this many bytes. 0: no bound. */
    uint64_t flags;
    /* May be NULL. It sees what the patterns and excludes select, before components are stripped.
     * A NULL path leaves the entry out. harc_compare() takes neither this nor `top_folder`. */
    harc_rename rename;
    void *rename_context;
    const char *top_folder; /* If not NULL, what is not in this folder by then is put in it. */
} harc_selection;

#define HARC_EXTRACT_REPLACE 0x1U       /* Replace what existed before the call. */
#define HARC_EXTRACT_SKIP_EXISTING 0x2U /* Keep it, without counting that as a problem. */
#define HARC_EXTRACT_KEEP_DAMAGED 0x4U  /* Keep what is left of a file as NAME.damaged. */
#define HARC_EXTRACT_NO_OWNERS 0x8U     /* Nor set-id bits. Only root restores either. */
#define HARC_EXTRACT_NUMERIC_OWNERS 0x10U
#define HARC_EXTRACT_NO_PERMISSIONS 0x20U /* Apply the umask; no set-id bits and no ACLs. */
#define HARC_EXTRACT_NO_XATTRS 0x40U
#define HARC_EXTRACT_NO_DEVICES 0x80U
#define HARC_EXTRACT_NO_TIMES 0x100U
#define HARC_EXTRACT_NO_ACLS 0x200U      /* Neither set them nor remove those that are inherited. */
#define HARC_EXTRACT_SET_ID 0x400U       /* Restore set-id bits even where owners are not. */
#define HARC_EXTRACT_KEEP_FOLDERS 0x800U /* Leave the metadata of those that exist. */
/* Go through a symlink that was there before the call, if it leads to a folder inside `directory`.
 */
#define HARC_EXTRACT_FOLLOW_FOLDER_LINKS 0x1000U
/* The same, and a folder's entry leaves any symlink to a folder in its place. */
#define HARC_EXTRACT_KEEP_FOLDER_LINKS 0x2000U
/* Make the archived folders as the archive has them: pass over what is equal, replace what differs,
 * and delete what is extra. These stay: what the selection or the archive's writer left out, what
 * is on another file system, and the archive. After any problem in reading it, nothing is deleted.
 * Where it does not record what it left out, an extra is a problem with HARC_WOULD_LOSE. So the
 * call fails if it would delete in `directory` itself and that is NULL. It reads twice, and so
 * copies a pipe to a temporary file. It takes no shares, no renaming but by stripping, and no flag
 * that keeps or follows what exists. */
#define HARC_EXTRACT_MIRROR 0x4000U
/* A mirror deletes also where there is no such record. */
#define HARC_EXTRACT_ACCEPT_LOSS 0x8000U
#define HARC_EXTRACT_DRY_RUN 0x10000U /* Change nothing. Only a mirror then reads content. */

#define HARC_MAX_SHARDS 65536U

typedef struct harc_extract_options {
    size_t struct_size;
    const char *directory; /* Made if need be. NULL: the current one. */
    uint64_t flags;
    /* With a count above 0, harc_extract() restores only share `shard_index`, from 0. Calls for all
     * the shares, in any order or at once, make the whole tree if they agree in all else. Each sets
     * the metadata of every folder, also of one that exists. harc_compare() takes no shares. */
    uint32_t shard_index;
    uint32_t shard_count;
    /* May be NULL. A dry run tells it what would change on disk. So does a mirror, before it
     * changes anything. */
    harc_change_visitor changed;
    void *changed_context;
} harc_extract_options;

typedef struct harc_codec_use {
    const char *codec;
    uint64_t content_bytes;
    uint64_t stored_bytes;
} harc_codec_use;

typedef struct harc_info {
    size_t struct_size;
    const char *format;
    uint64_t entries;
    uint64_t files;
    uint64_t directories;
    uint64_t links; /* Symbolic and hard. */
    uint64_t content_bytes;
    uint64_t archive_bytes;
    const harc_codec_use *codecs; /* Empty for formats other than harc's. */
    size_t codec_count;
    uint64_t snapshots;      /* How many the archive has. */
    uint64_t snapshot;       /* The number of the one that is described. */
    uint64_t parity_bytes;   /* Of all snapshots together. */
    uint64_t parity_percent; /* What the last snapshot was written with. */
    /* Any one run of damage up to this length is healed. 0 if a snapshot has no parity. */
    uint64_t parity_burst_bytes;
    uint64_t encrypted; /* 1 for an encrypted harc archive, and else 0. */
} harc_info;

/* Opens an archive of any format. A reader with random access serves any number of the calls
 * below, and one on a pipe or a `read` callback serves one. The first of them finds out whether the
 * input is an archive. On failure *reader is NULL. */
HARC_API harc_status harc_reader_open(harc_reader **reader, const harc_stream *in,
                                      const harc_read_options *options,
                                      const harc_monitor *monitor);
HARC_API void harc_reader_free(harc_reader *reader);

/* Calls `visit` for each entry in order. If it returns anything but 0, the call is cancelled. */
HARC_API harc_status harc_list(harc_reader *reader, const harc_selection *selection,
                               int (*visit)(void *context, const harc_entry *entry), void *context);

/* *info is valid until the reader's next call, and NULL on failure. */
HARC_API harc_status harc_describe(harc_reader *reader, const harc_info **info);

/* Decodes and checks, and writes nothing. Without patterns it checks every byte. */
HARC_API harc_status harc_test(harc_reader *reader, const harc_selection *selection);

/* As harc_test(), and reports as a problem each way in which the tree under `directory` differs,
 * including what is in an archived folder on disk but not in the archive. Of the flags, those that
 * decline owners, permissions or xattrs leave these out of the comparison. */
HARC_API harc_status harc_compare(harc_reader *reader, const harc_selection *selection,
                                  const harc_extract_options *options);

/* Restores entries. Nothing outside the directory is touched, and a file appears under its name
 * only when it is whole. */
HARC_API harc_status harc_extract(harc_reader *reader, const harc_selection *selection,
                                  const harc_extract_options *options);

/* Writes the files' contents to `out`, in order. It stops where content is lost. A path that
 * exists is not replaced. */
HARC_API harc_status harc_extract_to_stream(harc_reader *reader, const harc_selection *selection,
                                            const harc_stream *out);

/* The entries of one snapshot, for reading in any order. */
typedef struct harc_index harc_index;

/* One of them that is open, of any type. */
typedef struct harc_file harc_file;

/* Opens the selected snapshot. A pipe is copied to a temporary file. *index is NULL unless the
 * result is HARC_OK or HARC_PARTIAL. It must be freed after its files are closed, and before the
 * reader. It keeps up to 256 MiB of headers, enough for some 400,000 entries. It keeps decoded
 * blocks until all their bytes have been read: up to 1 GiB of them, or a quarter of the available
 * memory divided by the CPUs if that is less. */
HARC_API harc_status harc_index_open(harc_reader *reader, harc_index **index);
HARC_API void harc_index_free(harc_index *index);

/* 1 if a harc_file_ call costs only what it reads, as in a harc archive. 0 if it is a pass. */
HARC_API int harc_index_seeks(const harc_index *index);

/* Any number of threads may call the harc_file_ functions at once, on one index and even on one
 * file, while no other call uses the reader. Each call has its own result, and sends its messages
 * to its own monitor, which may be NULL. In a harc archive a read decodes the blocks that hold the
 * range, as far as it must to check them. In another format each call is a pass over the archive,
 * and they take turns.
 *
 * Opens the last entry with this path or, for a hard link, the one that has its content. *file is
 * NULL unless the result is HARC_OK or HARC_PARTIAL. */
HARC_API harc_status harc_file_open(harc_index *index, const char *path, harc_file **file,
                                    const harc_monitor *monitor);

/* The entry lasts until the file is closed. */
HARC_API const harc_entry *harc_file_stat(const harc_file *file);

/* Reads up to `size` bytes from `offset`. *got is short only at the file's end, and 0 on failure.
 * With HARC_PARTIAL the bytes are right, but damage was met. HARC_INVALID for another type. */
HARC_API harc_status harc_file_read_at(harc_file *file, uint64_t offset, void *data, size_t size,
                                       size_t *got, const harc_monitor *monitor);

/* NULL is fine, here and in harc_index_free(). */
HARC_API void harc_file_close(harc_file *file);

/* Opens, reads and closes in one call on the reader, which keeps an index for it. It leaves a pipe
 * as it is. */
HARC_API harc_status harc_read_range(harc_reader *reader, const char *path, uint64_t offset,
                                     void *data, size_t size, size_t *got);

#define HARC_MOUNT_ALL_SNAPSHOTS 0x1U /* Show a folder for each, named by its number. */
/* Let in other users too. The kernel then holds everyone to the entries' modes and ACLs. Unless the
 * caller is root, /etc/fuse.conf must have user_allow_other. */
#define HARC_MOUNT_ALLOW_OTHER 0x2U

typedef struct harc_mount_options {
    size_t struct_size;
    uint64_t flags;
    /* Called once the folder can be used, with HARC_OK, or HARC_PARTIAL if there were problems so
     * far. Anything but 0 unmounts it and cancels the call. It may be NULL. Neither this nor the
     * monitor's callbacks may use the folder or wait for its users, since those may be waiting for
     * the callback to return. */
    int (*ready)(void *context, harc_status so_far);
    void *context;
} harc_mount_options;

/* Shows a harc archive at `folder` as a read-only file system, and returns when that is unmounted.
 * The monitor's `progress` comes ten times a second, and cancelling unmounts. What cannot be read
 * is a problem here, and EIO for the program that asked. A pipe is copied to a temporary file.
 * HARC_UNSUPPORTED for another format, or without libfuse or /dev/fuse. It sets libfuse's log
 * function, for the whole process. */
HARC_API harc_status harc_mount(harc_reader *reader, const char *folder,
                                const harc_mount_options *options);

/* ---- Writing ---- */

typedef struct harc_writer harc_writer;

#define HARC_WRITE_REPLACE 0x1U      /* Replace the file, unless it has several snapshots. */
#define HARC_WRITE_REPRODUCIBLE 0x2U /* Clamp times to `epoch`, normalise modes, drop the rest. */
#define HARC_WRITE_ALL_TYPES 0x4U    /* Record a MIME type for small files too. */
/* Let the entries of an encrypted harc archive be written in the clear. Without it, a harc archive
 * that has no key of its own and is still empty takes that archive's key, and any other fails. */
#define HARC_WRITE_DECRYPT 0x8U
#define HARC_WRITE_KEEP_ORDER                                                                      \
    0x10U /* Paths are added in the order given, and nothing is moved.                             \
           */
/* Add a snapshot to the harc archive at the path, which is made if there is none. The snapshot is
 * the last one with each added path replaced. harc_add_paths() may be called once, and last, and a
 * missing path fails it. An archive that exists is written in place, under a lock for which
 * harc_writer_open() waits. It keeps its key. What cannot be read keeps its last version. If an
 * added path, a mount point beneath one or a stream has lost all or nearly all that it had, the job
 * fails with HARC_WOULD_LOSE. */
#define HARC_WRITE_APPEND 0x100U
#define HARC_WRITE_DEDUP 0x200U /* Store repeated content once. HARC_WRITE_APPEND always does. */
/* With HARC_WRITE_APPEND: read every file, and store anew what is damaged in the archive. */
#define HARC_WRITE_REREAD 0x400U
#define HARC_WRITE_NO_PARITY 0x800U
#define HARC_WRITE_ACCEPT_LOSS 0x10000U /* Never fail with HARC_WOULD_LOSE. */
#define HARC_WRITE_NO_SCRUB 0x20000U
#define HARC_WRITE_ONLY_ADDED 0x100000U /* With HARC_WRITE_APPEND: carry no other path over. */
/* Write nothing, and read neither files nor streams. No archive can be added. */
#define HARC_WRITE_DRY_RUN 0x200000U
/* For reading in any order: files share a block only up to 48 KiB, and the default `block_size` is
 * 256 KiB. */
#define HARC_WRITE_RANDOM_ACCESS 0x40000U

#define HARC_MAX_PARITY_PERCENT 50U

/* In a harc archive a preset decides what "auto" means, and goes with no other `codec`. In other
 * formats it picks the codec's level. */
typedef enum harc_preset {
    HARC_PRESET_DEFAULT = 0,
    HARC_PRESET_FAST = 1, /* "lzhuff:level=1" in the place of level 3. */
    HARC_PRESET_BEST = 2, /* xz in blocks of 64 MiB, and HARC_WRITE_DEDUP. 1 GiB a thread. */
    /* mix in blocks of 16 MiB, and HARC_WRITE_DEDUP. It decodes as slowly as it encodes. 300 MiB a
     * thread. In another format it is HARC_PRESET_BEST. */
    HARC_PRESET_SMALLEST = 3
} harc_preset;

#define HARC_EDIT_UID 0x1U /* Set `uid`, and `user` even if that is NULL. */
#define HARC_EDIT_GID 0x2U
#define HARC_EDIT_MTIME 0x4U
#define HARC_EDIT_CLAMP_MTIME 0x8U /* With HARC_EDIT_MTIME: an earlier time stays. */
#define HARC_EDIT_WHOLE_SECONDS 0x10U
#define HARC_EDIT_NO_OWNER_NAMES 0x20U

/* Changes to each entry that is written. They follow those of HARC_WRITE_REPRODUCIBLE. What is NULL
 * changes nothing. */
typedef struct harc_edits {
    size_t struct_size;
    uint64_t flags;
    uint32_t uid;
    uint32_t gid;
    const char *user;
    const char *group;
    int64_t mtime;
    const char *mode; /* As chmod takes it: "644", "u+rw,go=rX". */
    uint32_t umask; /* Rights that a change for nobody in particular, such as "+w", passes over. */
    /* It sees a file on disk by the path that was given, even one with "/" or ".." at its start. A
     * tar gets the new names just as they are spelled. */
    harc_rename rename;
    void *rename_context;
    const char *prefix; /* A folder to put all entries in, after any renaming. */
} harc_edits;

typedef struct harc_write_options {
    size_t struct_size;
    size_t threads;
    const char *format; /* "harc", "zip", "tar.zst"... NULL: by the name's ending, or "harc". */
    const char *codec;  /* "name[:key=value,...]". NULL: "auto", or the format's own. */
    /* "GLOB=CODEC" or "mime:GLOB=CODEC". The first that matches a file overrides `codec`. */
    const char *const *codec_rules;
    size_t codec_rule_count;
    uint64_t flags;
    int64_t epoch;
    /* Public keys to encrypt a harc archive for. */
    const char *const *recipients;
    size_t recipient_count;
    /* In their place, asked once for the passphrase to encrypt with. Giving none fails the job. */
    const char *(*passphrase)(void *context);
    void *passphrase_context;
    /* With HARC_WRITE_APPEND, for reading the archive that exists: these hold its key. */
    const harc_read_options *read_options;
    harc_preset preset;
    /* Of a harc archive: how much content is coded together, from 4 KiB to 64 MiB. 0: as the preset
     * has it, or as in an archive that is added. Where memory is short, fewer threads are used. */
    size_t block_size;
    /* 1 to HARC_MAX_PARITY_PERCENT, for a harc archive. 0: that of the snapshot before, or 1. */
    uint64_t parity_percent;
    const char *tar_format; /* Of a tar: "pax", "gnu" or "ustar". NULL: "pax". */
    /* With HARC_WRITE_APPEND: how much of what the last snapshot uses is checked, from 1 to 100,
     * and at least 32 MiB. Files that prove damaged are stored anew. 0: 3. */
    uint64_t scrub_percent;
    const harc_edits *edits; /* Or NULL. Neither this nor keeping the order goes with appending. */
    /* With HARC_WRITE_APPEND: words that label the snapshot. They are UTF-8 without blanks or
     * control characters, and must fit the `tags` of harc_snapshot. */
    const char *const *tags;
    size_t tag_count;
    /* May be NULL. A dry run under HARC_WRITE_APPEND tells it how the snapshot would differ from
     * the last, as far as types, sizes, times, modes and owners show. */
    harc_change_visitor changed;
    void *changed_context;
} harc_write_options;

#define HARC_WALK_FOLLOW_SYMLINKS 0x1U
#define HARC_WALK_ONE_FILE_SYSTEM 0x2U
#define HARC_WALK_NO_RECURSION 0x4U
#define HARC_WALK_NO_OWNERS 0x8U
#define HARC_WALK_NO_XATTRS 0x10U    /* Nor ACLs. */
#define HARC_WALK_SKIP_MISSING 0x20U /* A path that is missing is a problem, not a failure. */
#define HARC_WALK_MEASURE 0x40U      /* Walk twice, so that progress has a fraction. */
/* A CACHEDIR.TAG with the standard's signature is a marker. */
#define HARC_WALK_EXCLUDE_CACHES 0x80U
#define HARC_WALK_NO_HOLES 0x4000U /* Read them as zeros. */
/* Take paths that look like mistakes, as tar does: one beneath a stored symlink, one such as
 * /dev/stdin, and under HARC_WRITE_KEEP_ORDER another file of the same name. */
#define HARC_WALK_ANY_PATHS 0x8000U

typedef enum harc_choice {
    HARC_CHOOSE_ALL = 0,
    HARC_CHOOSE_ENTRY = 1, /* A folder without its contents. */
    HARC_CHOOSE_NOTHING = 2
} harc_choice;

typedef struct harc_walk_options {
    size_t struct_size;
    const char *directory; /* Where relative paths start. NULL: the current one. */
    const char *const *excludes;
    size_t exclude_count;
    uint64_t flags;
    /* With a count above 0, only share `shard_index` of the entries is added, from 0. The shares
     * are about equal in bytes. Every call on one writer must ask for the same share. */
    uint32_t shard_index;
    uint32_t shard_count;
    /* NULL, or for each path the folder in which it starts, or NULL. They need
     * HARC_WRITE_KEEP_ORDER. */
    const char *const *directories;
    /* May be NULL. It is asked about what the excludes leave, before that is looked at. `name` is
     * paths[number] as it was given, and the rest of the way. Several threads may ask at once, and
     * about one name more than once. */
    harc_choice (*choose)(void *context, size_t number, const char *name);
    void *choose_context;
    /* Names. Of a folder that holds any, only the folder and those markers are added. */
    const char *const *markers;
    size_t marker_count;
} harc_walk_options;

/* An archive's file gets no reader who may not read all of its entries, or the archive that they
 * come from. It is private if HARC_WRITE_APPEND makes it, with HARC_WRITE_DECRYPT, and if it holds
 * a stream. That also narrows the mode of a descriptor's file, if that was empty.
 *
 * Starts an archive. One that has a path is written under a temporary name, which only
 * harc_writer_finish() renames. On failure *writer is NULL. After any later failure, every call but
 * harc_writer_free() returns that failure again. */
HARC_API harc_status harc_writer_open(harc_writer **writer, const harc_stream *out,
                                      const harc_write_options *options,
                                      const harc_monitor *monitor);

/* Adds files and folders from disk, in byte order of their names, each once. Under
 * HARC_WRITE_KEEP_ORDER only the contents of folders are sorted. */
HARC_API harc_status harc_add_paths(harc_writer *writer, const char *const *paths, size_t count,
                                    const harc_walk_options *options);

/* Adds one entry, with `entry->size` bytes of `data` if it is a file. Both are free for other use
 * on return. Entries are gathered, so a later call may be the one that reports a failure. */
HARC_API harc_status harc_add_memory(harc_writer *writer, const harc_entry *entry,
                                     const void *data);

/* Adds a file with all the bytes that `in` gives, from a path, a descriptor or a callback. Their
 * number need not be known, and the entry's type and size are not looked at. A regular file is read
 * up to the size that it has at the call. */
HARC_API harc_status harc_add_stream(harc_writer *writer, const harc_entry *entry,
                                     const harc_stream *in);

/* Adds the entries of another archive. Messages go to the writer's monitor. */
HARC_API harc_status harc_add_archive(harc_writer *writer, harc_reader *reader,
                                      const harc_selection *selection);

/* Copies every snapshot of an archive, with its number and its time. Several need a new harc
 * archive, and options as for harc_add_survivors(). Only harc_writer_finish() may follow. */
HARC_API harc_status harc_add_snapshots(harc_writer *writer, harc_reader *reader);

/* Adds what is whole of a damaged archive, leaving no trace of the rest. It reads twice, and so
 * copies a pipe to a temporary file. A new harc archive gets no less parity than the damaged one,
 * unless the options choose. With no snapshot selected it gets all the snapshots of a format 2
 * archive, and then only harc_writer_finish() may follow. That takes options without rules, preset,
 * block size, edits, HARC_WRITE_REPRODUCIBLE or HARC_WRITE_ALL_TYPES. For any other writer, several
 * snapshots are HARC_INVALID. */
HARC_API harc_status harc_add_survivors(harc_writer *writer, harc_reader *reader);

/* Writes a harc archive's original bytes, without a key or a codec, if its parity heals all of it,
 * no snapshot is selected, nothing has been added, and the writer's options ask for nothing but
 * threads and replacing. It finds that out under the reader's monitor. Otherwise it does as
 * harc_add_survivors(). HARC_PARTIAL if there was damage, even if all was healed. Only
 * harc_writer_finish() may follow. */
HARC_API harc_status harc_repair(harc_writer *writer, harc_reader *reader);

/* Completes the archive and syncs it. HARC_PARTIAL if any call before was. */
HARC_API harc_status harc_writer_finish(harc_writer *writer);

/* Removes the temporary file of an archive that was not finished, or takes its snapshot back. */
HARC_API void harc_writer_free(harc_writer *writer);

/* Joins harc archives into a new one without decoding their blocks. It takes the snapshot that each
 * reader shows, and the later of two entries with one name wins. It fails, and a path gets no file,
 * if an input has lost anything, or if any inputs are shards and those are not all the shards of
 * one tree, each once. Of the options it takes the threads, the parity, the keys,
 * HARC_WRITE_REPLACE and HARC_WRITE_DECRYPT, and any that would change entries or blocks is
 * HARC_INVALID. Given no key, it takes that of the first encrypted input. A pipe is copied to a
 * temporary file. All messages go to `monitor`. */
HARC_API harc_status harc_merge(const harc_stream *out, harc_reader *const *inputs, size_t count,
                                const harc_write_options *options, const harc_monitor *monitor);

/* ---- Snapshots ---- */

#define HARC_SNAPSHOT_HAS_TIME 0x1U
#define HARC_SNAPSHOT_WRONG_CLOCK 0x2U /* Its time does not fit those of the others. */

#define HARC_TAGS_SIZE 256

/* An archive that was never added to, of any format, has one snapshot. */
typedef struct harc_snapshot {
    size_t struct_size;
    uint64_t number; /* From 1. Pruning leaves gaps. */
    uint64_t flags;
    int64_t time; /* With HARC_SNAPSHOT_HAS_TIME: when it was begun, in seconds since 1970. */
    uint64_t entries;
    uint64_t content_bytes;
    uint64_t added_bytes;      /* What it made the archive grow by. */
    uint64_t unread;           /* How many paths could not be read. */
    char tags[HARC_TAGS_SIZE]; /* A text, with a space between two tags. */
} harc_snapshot;

/* Calls `visit` for each finished snapshot, the oldest first. Anything but 0 cancels the call. */
HARC_API harc_status harc_list_snapshots(harc_reader *reader,
                                         int (*visit)(void *context, const harc_snapshot *snapshot),
                                         void *context);

/* Makes the reader's later calls show this snapshot, and fail with HARC_NOT_FOUND if there is none
 * such. -1 is the last, and -2 the last but one. With 0, the default, they show the last, but
 * harc_test() checks them all. */
HARC_API void harc_select_snapshot(harc_reader *reader, int64_t number);

/* The number of the snapshot that the reader's last call showed, and how many the archive has. They
 * mean nothing before the first call, or after one that failed. */
HARC_API void harc_shown_snapshot(const harc_reader *reader, uint64_t *number, uint64_t *count);

/* Calls `visit` for each path that differs between two snapshots, in the order of a walk. They are
 * named as for harc_select_snapshot(), except that an `older` of 0 is the one before `newer`.
 * HARC_NOT_FOUND if either is missing, or for another format than harc's. A file that cannot be
 * read is a problem, and counts as changed. Anything but 0 from `visit` cancels the call. */
HARC_API harc_status harc_diff(harc_reader *reader, int64_t older, int64_t newer,
                               harc_change_visitor visit, void *context);

/* A path as it was in a run of snapshots, between which harc_diff() finds no change to it. */
typedef struct harc_path_version {
    size_t struct_size;
    const char *path;
    uint64_t first_snapshot;
    uint64_t last_snapshot;
    harc_type type; /* A hard link has the type and the size of what it names. */
    uint64_t size;
    int64_t mtime;
    uint32_t mtime_nsec;
} harc_path_version;

/* Calls `visit` for each version of each selected path: in the order of a walk, and then the oldest
 * first. Of the selection it takes the patterns, the excludes and the flags. HARC_NOT_FOUND for
 * another format than harc's. Anything but 0 from `visit` cancels the call. */
HARC_API harc_status harc_history(harc_reader *reader, const harc_selection *selection,
                                  int (*visit)(void *context, const harc_path_version *version),
                                  void *context);

#define HARC_PRUNE_DRY_RUN 0x1U /* Make the same callbacks, and write nothing. */
#define HARC_PRUNE_URL 0x100U   /* The path is an s3:// address, as for HARC_STREAM_URL. */

/* A snapshot stays if any rule keeps it, and the last always does. Without rules all stay. */
typedef struct harc_prune_options {
    size_t struct_size;
    uint64_t keep_last;
    /* The last snapshot of each of this many days, weeks or months that have one, in local time. A
     * week begins on Monday. These rules also keep a snapshot whose time is unknown or wrong. */
    uint64_t keep_daily;
    uint64_t keep_weekly;
    uint64_t keep_monthly;
    /* What matches, as in harc_selection, leaves every snapshot. It is a problem if one matches
     * nothing, or if the content stays under another name. */
    const char *const *excludes;
    size_t exclude_count;
    uint64_t flags;
    /* These may be NULL. The first is called for each snapshot, before anything is written. */
    void (*decided)(void *context, const harc_snapshot *snapshot, int kept);
    void (*purged)(void *context, const char *path); /* Once for each path. */
    void *context;
    uint64_t keep_hourly; /* These two are like `keep_daily`. */
    uint64_t keep_yearly;
    /* A snapshot with any of these stays. HARC_NOT_FOUND if none has, and there is no other rule.
     */
    const char *const *keep_tags;
    size_t keep_tag_count;
    /* These snapshots go, and the rules see only the others. They are named as for
     * harc_select_snapshot(), or as the last that was begun by a time. HARC_NOT_FOUND if there is
     * none such, and HARC_INVALID for the last. */
    const int64_t *drop_numbers;
    size_t drop_number_count;
    const int64_t *drop_times;
    size_t drop_time_count;
    /* Or NULL. It is called at the end, with the archive's sizes. */
    void (*measured)(void *context, uint64_t bytes_before, uint64_t bytes_after);
} harc_prune_options;

/* Rewrites the archive at `path` under a temporary name, without the snapshots and files that go.
 * If none does and there is no space to free, or on failure, the file is left as it is. It waits
 * for the lock of HARC_WRITE_APPEND, except in a dry run. The snapshots that stay keep their
 * numbers, and the archive keeps its parity and its key, which `read_options` must open.
 * HARC_DAMAGED if the archive needs repair first. A folder is pruned in place, in steps that each
 * leave it whole. */
HARC_API harc_status harc_prune(const char *path, const harc_prune_options *options,
                                const harc_read_options *read_options, const harc_monitor *monitor);

/* The snapshot that harc_writer_finish() completed under HARC_WRITE_APPEND, valid until the writer
 * is freed. For other writers, and after a repair, it may be NULL. */
HARC_API const harc_snapshot *harc_writer_snapshot(const harc_writer *writer);

/* ---- Codecs ---- */

typedef struct harc_plugin {
    size_t struct_size;
    const char *path;        /* NULL for a codec that is built in. */
    const harc_codec *codec; /* NULL if the file cannot be used. */
    const char *problem;     /* Then, why. */
} harc_plugin;

/* Calls `visit` for each built-in codec, and each plugin file on the search path. */
HARC_API harc_status harc_list_codecs(void (*visit)(void *context, const harc_plugin *plugin),
                                      void *context, const harc_monitor *monitor);

/* One codec with its options, for coding single blocks as an archive's workers do. */
typedef struct harc_coder harc_coder;

/* About how many bytes a writer gives a codec at a time. */
HARC_API size_t harc_block_size(void);

HARC_API harc_status harc_coder_open(harc_coder **coder, const char *codec,
                                     const harc_monitor *monitor);
HARC_API void harc_coder_free(harc_coder *coder);
HARC_API size_t harc_coder_bound(harc_coder *coder, size_t size);
HARC_API harc_status harc_coder_encode(harc_coder *coder, const void *src, size_t size, void *dst,
                                       size_t capacity, size_t *written);
HARC_API harc_status harc_coder_decode(harc_coder *coder, const void *src, size_t size, void *dst,
                                       size_t decoded_size);

/* Runs the conformance checks, and calls `report` for each with `failure` NULL if it passed.
 * HARC_PARTIAL if any did not. A codec that touches memory outside its buffers faults. */
HARC_API harc_status harc_coder_check(harc_coder *coder,
                                      void (*report)(void *context, const char *check,
                                                     const char *failure),
                                      void *context);

#ifdef __cplusplus
}
#endif

#endif
