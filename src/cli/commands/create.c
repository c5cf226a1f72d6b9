/* harc create: archives files and folders. */
#include "cli/args/flags.h"
#include "cli/args/missing_archive_name.h"
#include "cli/args/shard.h"
#include "cli/commands/commands.h"
#include "cli/job/infile.h"
#include "cli/job/writing.h"
#include "cli/output/message.h"

#include <unistd.h>

static harc_status add_paths(const struct args *args, const struct watch *watch,
                             harc_writer *writer, const struct list *paths,
                             const struct list *excludes)
{
    static const struct flag_bit bits[] = {
        {"dereference", HARC_WALK_FOLLOW_SYMLINKS},
        {"one-file-system", HARC_WALK_ONE_FILE_SYSTEM},
        {"no-recursion", HARC_WALK_NO_RECURSION},
        {"no-owners", HARC_WALK_NO_OWNERS},
        {"no-xattrs", HARC_WALK_NO_XATTRS},
        /* A file may vanish between the making of a list and its use. */
        {"files-from", HARC_WALK_SKIP_MISSING},
        {NULL, 0},
    };
    if (list_count(paths) == 0) {
        const char *list = infile_name(args_value(args, "files-from"));
        if (args_has(args, "force") && access(args->operands[0], F_OK) == 0) {
            say(list, "the list names no file, and an empty archive replaces nothing");
            return HARC_INVALID;
        }
        if (!watch->quiet)
            say(list, "the list names no file, so the archive is empty");
    }
    harc_walk_options options = HARC_INIT(harc_walk_options);
    if (!args_shard(args, &options.shard_index, &options.shard_count))
        return HARC_INVALID;
    options.directory = args_value(args, "directory");
    options.excludes = list_items(excludes);
    options.exclude_count = list_count(excludes);
    options.flags = args_bits(args, bits) | (watch->shows_progress ? HARC_WALK_MEASURE : 0);
    return harc_add_paths(writer, list_items(paths), list_count(paths), &options);
}

static int write_archive(const struct args *args, const struct list *paths,
                         const struct list *excludes)
{
    const char *name = args->operands[0];
    struct watch watch;
    if (!watch_start(&watch, args, writing_output(name)))
        return EXIT_FAILED;
    struct writing writing;
    harc_status status = writing_open(&writing, args, &watch, name);
    if (status == HARC_OK)
        status = add_paths(args, &watch, writing.writer, paths, excludes);
    status = writing_close(&writing, status);
    watch_summarise(&watch, status, "Archived", true);
    return watch_end(&watch, status);
}

static int run(const struct args *args)
{
    if (!args_once(args, "directory") || report_missing_archive_name(args))
        return EXIT_FAILED;
    const char *folder = args_value(args, "directory");
    struct list paths = {0};
    struct list excludes = {0};
    int status = EXIT_FAILED;
    if (list_add_names(&paths, args, folder ? folder : ".") && list_add_excludes(&excludes, args))
        status = write_archive(args, &paths, &excludes);
    list_free(&paths);
    list_free(&excludes);
    return status;
}

static const struct flag flags[] = {
    {'C', "directory", "DIR", "find the paths in DIR"},
    WRITE_FLAGS,
    {0, "passphrase-file", "FILE", NULL},
    LIST_FLAGS,
    {0, "charset", "NAME", NULL},
    {'L', "dereference", NULL, NULL},
    {0, "one-file-system", NULL, NULL},
    {0, "no-recursion", NULL, NULL},
    {0, "no-owners", NULL, NULL},
    {0, "no-xattrs", NULL, NULL},
    {0, "shard", "I/N", NULL},
    WATCH_FLAGS,
    {0},
};

const struct command create_command = {
    .task = TASK_PACK,
    .name = "create",
    .alias = "c",
    .operands = "ARCHIVE PATH...",
    .summary = "Archive files and folders",
    .flags = flags,
    .examples = "  harc create photos.harc photos\n"
                "  harc create -c zstd:level=19 --exclude '*.o' src.harc src\n"
                "  harc create - data | ssh host harc extract -\n",
    .min_operands = 1,
    .max_operands = SIZE_MAX,
    .run = run,
};
