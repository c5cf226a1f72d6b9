/* harc bench: prints the ratio and the speeds of codecs on files. */
#include "base/buffer.h"
#include "cli/commands/commands.h"
#include "cli/job/infile.h"
#include "cli/job/lists.h"
#include "cli/job/timing.h"
#include "cli/job/watch.h"
#include "cli/output/escape.h"
#include "cli/output/message.h"
#include "cli/output/print.h"
#include "cli/output/units.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Without --rounds: at least FEWEST, and more up to MOST while a codec's share of time lasts. */
enum { FEWEST_ROUNDS = 3, MOST_ROUNDS = 25 };
static const double seconds_for_each_codec = 0.4;

struct bench {
    struct timing *timings;
    size_t count;
    uint64_t rounds; /* Or 0. */
    bool json;
};

static bool wants_round(const struct bench *bench, uint64_t done, double seconds)
{
    if (bench->rounds)
        return done < bench->rounds;
    return done < FEWEST_ROUNDS ||
           (done < MOST_ROUNDS && seconds < seconds_for_each_codec * (double)bench->count);
}

/* The codecs alternate, so that a change in the machine's speed falls on all alike. */
static bool time_codecs(struct bench *bench, struct workload *workload)
{
    for (struct timing *timing = bench->timings; timing < bench->timings + bench->count; timing++)
        *timing = (struct timing){.codec = timing->codec, .coder = timing->coder};
    const double start = seconds_now();
    for (uint64_t done = 0; wants_round(bench, done, seconds_now() - start); done++)
        for (size_t i = 0; i < bench->count; i++)
            if (!timing_round(&bench->timings[i], workload))
                return false;
    return true;
}

static double speed(const struct workload *workload, const struct best_round *best)
{
    return best->passes ? (double)workload->input.size / best->seconds / 1e6 : 0;
}

static void add_json(struct buffer *line, const struct bench *bench,
                     const struct workload *workload, const char *file)
{
    for (const struct timing *timing = bench->timings; timing < bench->timings + bench->count;
         timing++) {
        line_add(line, timing == bench->timings ? "{" : "\n{");
        json_add_name(line, "file", file);
        line_add(line, ",");
        json_add_name(line, "codec", timing->codec);
        line_add_format(line, ",\"bytes\":%zu,\"coded_bytes\":%" PRIu64, workload->input.size,
                        timing->coded_bytes);
        line_add_format(line, ",\"encode_mbps\":%.3f,\"decode_mbps\":%.3f}",
                        speed(workload, &timing->encode), speed(workload, &timing->decode));
    }
}

static void add_table(struct buffer *line, const struct bench *bench,
                      const struct workload *workload)
{
    int width = (int)strlen("codec");
    for (size_t i = 0; i < bench->count; i++)
        if ((int)strlen(bench->timings[i].codec) > width)
            width = (int)strlen(bench->timings[i].codec);
    escape_add(line, workload->name);
    line_add_format(line, ": %s bytes\n  %-*s %13s %7s %12s %12s",
                    count_text(workload->input.size).text, width, "codec", "coded bytes", "ratio",
                    "encode MB/s", "decode MB/s");
    for (const struct timing *timing = bench->timings; timing < bench->timings + bench->count;
         timing++)
        line_add_format(line, "\n  %-*s %13s %7s %12.1f %12.1f", width, timing->codec,
                        count_text(timing->coded_bytes).text,
                        percent_text(timing->coded_bytes, workload->input.size).text,
                        speed(workload, &timing->encode), speed(workload, &timing->decode));
}

static bool print_results(const struct bench *bench, const struct workload *workload,
                          const char *file)
{
    struct buffer line = {0};
    if (bench->json)
        add_json(&line, bench, workload, file);
    else
        add_table(&line, bench, workload);
    const bool printed = print_line(&line) && fflush(stdout) == 0;
    buffer_free(&line);
    return printed;
}

static harc_status bench_files(struct bench *bench, const struct args *args)
{
    size_t unread = 0;
    bool good = true;
    for (size_t i = 0; good && i < args->operand_count; i++) {
        const char *file = args->operands[i];
        struct workload workload = {.name = infile_name(file)};
        if (infile_read(file, &workload.input))
            good = time_codecs(bench, &workload) && print_results(bench, &workload, file);
        else
            unread++;
        workload_free(&workload);
    }
    if (!good || unread == args->operand_count)
        return HARC_IO_ERROR;
    return unread ? HARC_PARTIAL : HARC_OK;
}

static harc_status bench_codecs(struct bench *bench, const struct args *args,
                                const struct watch *watch, const char *const *codecs)
{
    bench->timings = calloc(bench->count, sizeof *bench->timings);
    if (!bench->timings) {
        say_no_memory();
        return HARC_NO_MEMORY;
    }
    harc_status status = HARC_OK;
    for (size_t i = 0; status == HARC_OK && i < bench->count; i++) {
        bench->timings[i].codec = codecs[i];
        status = harc_coder_open(&bench->timings[i].coder, codecs[i], &watch->monitor);
    }
    if (status == HARC_OK)
        status = bench_files(bench, args);
    for (size_t i = 0; i < bench->count; i++)
        harc_coder_free(bench->timings[i].coder);
    free(bench->timings);
    return status;
}

static int run(const struct args *args)
{
    static const char *const usual[] = {"huffman", "lzhuff", "lz4", "zstd"};
    struct bench bench = {.json = args_has(args, "json")};
    struct watch watch;
    if (!args_number(args, "rounds", 1, 1000000, &bench.rounds))
        return EXIT_FAILED;
    if (!watch_start(&watch, args, OUTPUT_REPORT))
        return EXIT_FAILED;
    struct list codecs = {0};
    harc_status status = HARC_NO_MEMORY;
    if (list_add_values(&codecs, args, "codec")) {
        const size_t given = list_count(&codecs);
        bench.count = given ? given : sizeof usual / sizeof *usual;
        status = bench_codecs(&bench, args, &watch, given ? list_items(&codecs) : usual);
    }
    list_free(&codecs);
    return watch_end(&watch, status);
}

static const struct flag flags[] = {
    {'c', "codec", "CODEC", "to time; repeat it (default: huffman, lzhuff, lz4, zstd)"},
    {0, "rounds", "N", "take the best of N rounds (default: 3 to 25, by time)"},
    {0, "json", NULL, "print one JSON object for each file and codec"},
    {0},
};

const struct command bench_command = {
    .task = TASK_CODECS,
    .name = "bench",
    .operands = "FILE...",
    .summary = "Measure the ratio and speed of codecs on files",
    .flags = flags,
    .examples = "  harc bench data.bin\n"
                "  harc bench -c huffman:stride=auto -c zstd:level=9 --json *.npy\n",
    .min_operands = 1,
    .max_operands = SIZE_MAX,
    .run = run,
};
