/* Each format's codecs, and the parsing of a user's choice among them. */
#include "formats/foreign/write/settings.h"

#include "formats/foreign/write/deflater.h"
#include "formats/foreign/write/zip_layout.h"
#include "text/suggest.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_METHODS = 6 };

struct format {
    const char *name;
    enum container container;
    struct method methods[MOST_METHODS]; /* The first is the default. */
};

struct store_rule {
    struct globs glob;
    bool store;
};

/* Levels, and their defaults, are those of each format's usual program. zstd's above 19 make it
 * take much more memory, also to read. */
static const struct format formats[] = {
    {"tar", CONTAINER_TAR, {{"store", 0, 0, 0, 0, NULL}}},
    {"tar.gz",
     CONTAINER_TAR,
     {{"gzip", 1, GREATEST_DEFLATE_LEVEL, 6, GREATEST_DEFLATE_LEVEL, "libdeflate"}}},
    {"tar.bz2", CONTAINER_TAR, {{"bzip2", 1, 9, 9, 9, "libbz2 and libarchive"}}},
    {"tar.xz", CONTAINER_TAR, {{"xz", 0, 9, 6, 9, "liblzma"}}},
    {"tar.zst", CONTAINER_TAR, {{"zstd", 1, 22, 3, 19, "libzstd"}}},
    {"tar.lz4", CONTAINER_TAR, {{"lz4", 1, 9, 1, 9, "liblz4 and libarchive"}}},
    {"zip",
     CONTAINER_ZIP,
     {{"deflate", 1, GREATEST_DEFLATE_LEVEL, 6, GREATEST_DEFLATE_LEVEL, "libdeflate"},
      {"store", 0, 0, 0, 0, NULL}}},
    {"7z",
     CONTAINER_7Z,
     {{"lzma2", 0, 9, 6, 9, NULL},
      {"lzma1", 0, 9, 6, 9, NULL},
      {"ppmd", 0, 0, 0, 0, NULL},
      {"bzip2", 1, 9, 9, 9, NULL},
      {"deflate", 1, 9, 6, 9, NULL},
      {"store", 0, 0, 0, 0, NULL}}},
    {"cpio", CONTAINER_CPIO, {{"store", 0, 0, 0, 0, NULL}}},
};

static const struct method *find_method(struct settings *settings, struct job *job,
                                        const struct format *format, const char *codec)
{
    const char *name = arena_text(&settings->arena, codec, strcspn(codec, ":"));
    if (!name) {
        job_no_memory(job);
        return NULL;
    }
    if (strcmp(name, "auto") == 0)
        return format->methods;
    struct suggestion suggestion = {.typed = name};
    for (size_t at = 0; at < MOST_METHODS && format->methods[at].name; at++) {
        if (strcmp(name, format->methods[at].name) == 0)
            return &format->methods[at];
        suggestion_add(&suggestion, format->methods[at].name);
    }
    job_report_failure(job, HARC_INVALID, NULL, "the format %s has no codec '%s'%s; it has %s",
                       format->name, name, suggestion.hint, suggestion.names);
    return NULL;
}

static bool parse_level(struct settings *settings, struct job *job, const char *format,
                        const char *codec, harc_preset preset)
{
    static const char key[] = ":level=";
    const struct method *method = settings->method;
    const char *options = strchr(codec, ':');
    settings->level = preset == HARC_PRESET_FAST   ? method->least_level
                      : preset == HARC_PRESET_BEST ? method->best_level
                                                   : method->usual_level;
    if (!options)
        return true;
    if (preset != HARC_PRESET_DEFAULT)
        return job_fail(job, HARC_INVALID, NULL,
                        "a preset picks the level: give either that, or '%s'", codec);
    if (method->greatest_level == 0)
        return job_fail(job, HARC_INVALID, NULL, "'%s': in %s, %s takes no options", codec, format,
                        method->name);
    const char *digits = strncmp(options, key, strlen(key)) == 0 ? options + strlen(key) : "";
    const bool is_number = *digits && digits[strspn(digits, "0123456789")] == '\0';
    const long level = is_number ? strtol(digits, NULL, 10) : -1;
    if (level < method->least_level || level > method->greatest_level)
        return job_fail(job, HARC_INVALID, NULL,
                        "'%s': in %s, the only option of %s is level, from %d to %d", codec, format,
                        method->name, method->least_level, method->greatest_level);
    settings->level = (int)level;
    return true;
}

static bool parse_rule(struct settings *settings, struct job *job, const struct format *format,
                       const char *text)
{
    if (format->container != CONTAINER_ZIP)
        return job_fail(job, HARC_INVALID, NULL,
                        "the rule '%s' cannot apply: the format %s has one codec for all files",
                        text, format->name);
    if (strncmp(text, "mime:", strlen("mime:")) == 0)
        return job_fail(job, HARC_INVALID, NULL,
                        "the rule '%s' cannot apply: for zip, rules go by name only", text);
    const char *equals = strrchr(text, '=');
    if (!equals || equals == text)
        return job_fail(job, HARC_INVALID, NULL, "the rule '%s' is not PATTERN=CODEC", text);
    if (strchr(equals, ':') || strstr(text, ":level="))
        return job_fail(job, HARC_INVALID, NULL,
                        "the rule '%s' cannot apply: a zip has one level for all files", text);
    const struct method *method = find_method(settings, job, format, equals + 1);
    if (!method)
        return false;
    const char *glob = arena_text(&settings->arena, text, (size_t)(equals - text));
    struct store_rule *rule = &settings->rules[settings->rule_count++];
    rule->store = method != format->methods;
    return (glob && globs_init(&rule->glob, &settings->arena, &glob, 1)) || job_no_memory(job);
}

static bool parse_tar_format(struct settings *settings, struct job *job, const char *typed)
{
    static const char *const names[][2] = {[TAR_FORMAT_PAX] = {"pax", "tar"},
                                           [TAR_FORMAT_GNU] = {"gnu", "a GNU tar"},
                                           [TAR_FORMAT_USTAR] = {"ustar", "ustar"}};
    struct suggestion suggestion = {.typed = typed};
    for (enum tar_format format = TAR_FORMAT_PAX; format <= TAR_FORMAT_USTAR; format++) {
        if (strcmp(typed, names[format][0]) == 0) {
            settings->tar_format = format;
            settings->container_name = names[format][1];
            return true;
        }
        suggestion_add(&suggestion, names[format][0]);
    }
    return job_fail(job, HARC_INVALID, NULL, "there is no tar format '%s'%s; there are %s", typed,
                    suggestion.hint, suggestion.names);
}

/* A format such as "jar" counts before the output's name, and "zip" after it. */
static enum zip_layout find_layout(const char *typed, const char *name)
{
    const struct zip_kind *kind = typed ? zip_kind_of_ending(typed + (*typed == '.')) : NULL;
    if (name && (!kind || kind->layout == LAYOUT_ARCHIVE))
        kind = zip_kind_of_name(name);
    return kind ? kind->layout : LAYOUT_ARCHIVE;
}

bool settings_init(struct settings *settings, const struct output *output, const char *format_name,
                   const harc_write_options *options)
{
    static const char *const container_names[] = {"tar", "zip", "7z", "cpio"};
    struct job *job = output->job;
    const struct format *format = NULL;
    for (size_t at = 0; at < sizeof formats / sizeof *formats; at++)
        if (strcmp(formats[at].name, format_name) == 0)
            format = &formats[at];
    if (!format)
        return job_fail(job, HARC_INVALID, NULL, "cannot write the format '%s'", format_name);
    settings->container = format->container;
    settings->container_name = container_names[format->container];
    settings->is_reproducible = options->flags & HARC_WRITE_REPRODUCIBLE;
    settings->keeps_order = options->flags & HARC_WRITE_KEEP_ORDER;
    if (format->container == CONTAINER_ZIP)
        settings->layout = find_layout(options->format, output->name);
    if (options->tar_format && !parse_tar_format(settings, job, options->tar_format))
        return false;
    const char *codec = options->codec ? options->codec : "auto";
    settings->method = find_method(settings, job, format, codec);
    if (!settings->method || !parse_level(settings, job, format->name, codec, options->preset))
        return false;
    settings->rules =
        arena_alloc(&settings->arena, options->codec_rule_count * sizeof(struct store_rule));
    if (!settings->rules)
        return job_no_memory(job);
    for (size_t at = 0; at < options->codec_rule_count; at++)
        if (!parse_rule(settings, job, format, options->codec_rules[at]))
            return false;
    return true;
}

bool settings_is_pax(const struct settings *settings)
{
    return settings->container == CONTAINER_TAR && settings->tar_format == TAR_FORMAT_PAX;
}

const char *settings_libraries(const struct settings *settings)
{
    if (settings->container == CONTAINER_7Z)
        return "libarchive and its codecs";
    for (size_t at = 0; at < settings->rule_count; at++)
        if (!settings->rules[at].store)
            return "libdeflate";
    return settings->method->libraries;
}

bool settings_store(const struct settings *settings, const char *path)
{
    if (layout_stores(settings->layout, path))
        return true;
    for (size_t at = 0; at < settings->rule_count; at++)
        if (globs_match(&settings->rules[at].glob, path))
            return settings->rules[at].store;
    return strcmp(settings->method->name, "store") == 0;
}
