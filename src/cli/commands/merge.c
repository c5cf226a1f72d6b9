/* harc merge: joins archives, such as the shards of one tree, without recoding them. */
#include "cli/args/flags.h"
#include "cli/commands/commands.h"
#include "cli/job/reading.h"
#include "cli/job/writing.h"
#include "cli/output/message.h"

#include <stdlib.h>
#include <sys/resource.h>

struct inputs {
    struct reading *readings;
    harc_reader **readers;
    size_t count; /* Those that must be closed. */
};

/* Every input stays open, and the usual limit is 1,024 files. If this fails, opening says so. */
static void allow_many_files(void)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) != 0)
        return;
    files.rlim_cur = files.rlim_max;
    (void)setrlimit(RLIMIT_NOFILE, &files);
}

static harc_status open_inputs(struct inputs *inputs, const struct args *args, struct watch *watch)
{
    const size_t count = args->operand_count - 1;
    inputs->readings = calloc(count, sizeof *inputs->readings);
    inputs->readers = (harc_reader **)calloc(count, sizeof(harc_reader *));
    if (!inputs->readings || !inputs->readers) {
        say_no_memory();
        return HARC_NO_MEMORY;
    }
    harc_status status = HARC_OK;
    while (status == HARC_OK && inputs->count < count) {
        struct reading *reading = &inputs->readings[inputs->count];
        struct args one = *args;
        one.operands = &args->operands[1 + inputs->count];
        one.operand_count = 1;
        status = reading_open(reading, &one, watch, false);
        inputs->readers[inputs->count] = reading->reader;
        inputs->count++;
    }
    return status;
}

/* Advice on keys is given once, for an archive that asked for a passphrase if any did. */
static void close_inputs(struct inputs *inputs, const struct args *args, harc_status status)
{
    size_t advised = 0;
    for (size_t at = 0; at < inputs->count; at++)
        if (passphrase_was_needed(&inputs->readings[at].passphrase))
            advised = at;
    for (size_t at = 0; at < inputs->count; at++) {
        if (at == advised)
            reading_close(&inputs->readings[at], args, status);
        else
            reading_free(&inputs->readings[at]);
    }
    free(inputs->readings);
    free((void *)inputs->readers);
}

static int run(const struct args *args)
{
    const char *out = args->operands[0];
    struct watch watch;
    for (size_t at = 1; at < args->operand_count; at++)
        if (writing_destroys(out, args->operands[at]))
            return EXIT_FAILED;
    if (!watch_start(&watch, args, writing_output(out)))
        return EXIT_FAILED;
    allow_many_files();
    struct inputs inputs = {0};
    harc_status status = open_inputs(&inputs, args, &watch);
    if (status == HARC_OK) {
        struct writing writing;
        status = writing_prepare(&writing, args, &watch, out);
        if (status == HARC_OK)
            status = harc_merge(&writing.out, inputs.readers, inputs.count, &writing.options,
                                &watch.monitor);
        status = writing_close(&writing, status);
    }
    for (size_t at = 0; status <= HARC_PARTIAL && at < inputs.count; at++)
        reading_tell_snapshot(&inputs.readings[at]);
    close_inputs(&inputs, args, status);
    watch_summarise(&watch, status, "Merged", true);
    return watch_end(&watch, status);
}

static const struct flag flags[] = {
    {'f', "force", NULL, "replace OUT if it exists"},
    {0, "parity", "PERCENT", "0 to 50 (default: the most of any IN, and at least 1)"},
    {0, "identity", "FILE", "open encrypted archives with this secret key"},
    {0, "passphrase-file", "FILE", NULL},
    {0, "encrypt", NULL, "with a passphrase (default: as the first encrypted IN)"},
    {0, "recipient", "KEY", NULL},
    {0, "recipients-file", "FILE", NULL},
    DECRYPT_FLAG,
    WATCH_FLAGS,
    {0},
};

const struct command merge_command = {
    .task = TASK_REWRITE,
    .name = "merge",
    .operands = "OUT IN...",
    .summary = "Join shards or other archives; the later name wins",
    .flags = flags,
    .examples = "  harc merge data.harc shards/*.harc\n"
                "  harc merge patched.harc base.harc changes.harc\n",
    .min_operands = 2,
    .max_operands = SIZE_MAX,
    .run = run,
};
