/* harc info: prints an archive's format, counts and sizes, and what each codec saved. */
#include "cli/args/flags.h"
#include "cli/commands/commands.h"
#include "cli/job/reading.h"
#include "cli/output/escape.h"
#include "cli/output/print.h"
#include "cli/output/units.h"

#include <inttypes.h>
#include <string.h>

static void add_codec_row(struct buffer *line, const harc_codec_use *use)
{
    const uint64_t saved =
        use->content_bytes > use->stored_bytes ? use->content_bytes - use->stored_bytes : 0;
    struct buffer name = {0};
    escape_add(&name, use->codec);
    line_add_format(line, "\n%-10s %9s %9s %9s %7s", buffer_text(&name),
                    size_text((double)use->content_bytes).text,
                    size_text((double)use->stored_bytes).text, size_text((double)saved).text,
                    percent_text(use->stored_bytes, use->content_bytes).text);
    line->failed |= name.failed;
    buffer_free(&name);
}

static void add_size_row(struct buffer *line, const char *label, uint64_t bytes)
{
    line_add_format(line, "\n%-10s %s (%" PRIu64 " bytes)", label, size_text((double)bytes).text,
                    bytes);
}

static void add_parity_rows(struct buffer *line, const harc_info *info)
{
    if (info->parity_bytes == 0) {
        line_add(line, "\nParity:    none");
        return;
    }
    line_add_format(line, "\nParity:    %" PRIu64 "%%, in %s (%" PRIu64 " bytes)",
                    info->parity_percent, size_text((double)info->parity_bytes).text,
                    info->parity_bytes);
    if (info->parity_burst_bytes == 0)
        line_add(line, "\nSurvives:  only damage to the snapshots that have parity");
    else
        line_add_format(line, "\nSurvives:  any %s (%" PRIu64 " bytes) in a row, damaged or lost",
                        size_text((double)info->parity_burst_bytes).text, info->parity_burst_bytes);
}

static void format_text(struct buffer *line, const harc_info *info)
{
    line_add(line, "Format:    ");
    escape_add(line, info->format);
    if (info->encrypted)
        line_add(line, "\nEncrypted: yes");
    if (info->snapshots > 1 || info->snapshot > 1)
        line_add_format(line, "\nSnapshots: %" PRIu64 ", of which this is number %" PRIu64,
                        info->snapshots, info->snapshot);
    line_add_format(line, "\nEntries:   %" PRIu64, info->entries);
    line_add_format(line, "\nFiles:     %" PRIu64, info->files);
    line_add_format(line, "\nFolders:   %" PRIu64, info->directories);
    line_add_format(line, "\nLinks:     %" PRIu64, info->links);
    add_size_row(line, "Content:", info->content_bytes);
    add_size_row(line, "Archive:", info->archive_bytes);
    line_add_format(line, "\nRatio:     %s",
                    percent_text(info->archive_bytes, info->content_bytes).text);
    if (strcmp(info->format, "harc") == 0)
        add_parity_rows(line, info);
    if (info->codec_count)
        line_add_format(line, "\n\n%-10s %9s %9s %9s %7s", "Codec", "Content", "Stored", "Saved",
                        "Ratio");
    for (size_t i = 0; i < info->codec_count; i++)
        add_codec_row(line, &info->codecs[i]);
}

static void format_json(struct buffer *line, const harc_info *info)
{
    line_add(line, "{");
    json_add_name(line, "format", info->format);
    line_add_format(line, ",\"entries\":%" PRIu64 ",\"files\":%" PRIu64, info->entries,
                    info->files);
    line_add_format(line, ",\"directories\":%" PRIu64 ",\"links\":%" PRIu64, info->directories,
                    info->links);
    line_add_format(line, ",\"content_bytes\":%" PRIu64 ",\"archive_bytes\":%" PRIu64,
                    info->content_bytes, info->archive_bytes);
    line_add_format(line, ",\"parity_bytes\":%" PRIu64 ",\"parity_percent\":%" PRIu64,
                    info->parity_bytes, info->parity_percent);
    line_add_format(line, ",\"parity_burst_bytes\":%" PRIu64, info->parity_burst_bytes);
    line_add_format(line, ",\"snapshots\":%" PRIu64, info->snapshots);
    line_add_format(line, ",\"encrypted\":%s", info->encrypted ? "true" : "false");
    line_add(line, ",\"codecs\":[");
    for (size_t i = 0; i < info->codec_count; i++) {
        const harc_codec_use *use = &info->codecs[i];
        line_add(line, i ? ",{" : "{");
        json_add_name(line, "codec", use->codec);
        line_add_format(line, ",\"content_bytes\":%" PRIu64 ",\"stored_bytes\":%" PRIu64 "}",
                        use->content_bytes, use->stored_bytes);
    }
    line_add(line, "]}");
}

static int run(const struct args *args)
{
    struct watch watch;
    if (!watch_start(&watch, args, OUTPUT_REPORT))
        return EXIT_FAILED;
    struct reading reading;
    const harc_info *info = NULL;
    harc_status status = reading_open(&reading, args, &watch, false);
    if (status == HARC_OK)
        status = harc_describe(reading.reader, &info);
    if (info) {
        struct buffer line = {0};
        (args_has(args, "json") ? format_json : format_text)(&line, info);
        print_line(&line);
        buffer_free(&line);
    }
    reading_close(&reading, args, status);
    return watch_end(&watch, status);
}

static const struct flag flags[] = {
    {0, "json", NULL, "print one JSON object"}, SNAPSHOT_FLAG, READ_FLAGS, REPORT_FLAGS, {0},
};

const struct command info_command = {
    .task = TASK_INSPECT,
    .name = "info",
    .operands = "ARCHIVE",
    .summary = "Show the format, the sizes, and what each codec saved",
    .flags = flags,
    .examples = "  harc info photos.harc\n"
                "  harc info --json photos.harc | jq .content_bytes\n",
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
