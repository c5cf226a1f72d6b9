/* Reads "name[:key=value,...]" against a codec's table of options. */
#include "codec/registry.h"

#include "io/fdio.h"
#include "text/suggest.h"
#include "text/text.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

struct spec_parser {
    struct job *job;
    struct arena *arena;
    const harc_codec *codec;
};

static const harc_codec_option *option_named(const harc_codec *codec, const char *name,
                                             size_t length)
{
    for (size_t at = 0; at < codec->option_count; at++) {
        const harc_codec_option *option = &codec->options[at];
        if (strlen(option->name) == length && memcmp(option->name, name, length) == 0)
            return option;
    }
    return NULL;
}

static bool refuse_option(const struct spec_parser *parser, const char *key, size_t length)
{
    const harc_codec *codec = parser->codec;
    if (codec->option_count == 0)
        return job_fail(parser->job, HARC_INVALID, NULL, "codec %s has no options", codec->name);
    struct suggestion known = {.typed = arena_text(parser->arena, key, length)};
    if (!known.typed)
        return job_no_memory(parser->job);
    for (size_t at = 0; at < codec->option_count; at++)
        suggestion_add(&known, codec->options[at].name);
    return job_fail(
        parser->job, HARC_INVALID, NULL,
        "unknown option '%s' for codec %s%s: its options are %s, written as %s:%s=VALUE",
        known.typed, codec->name, known.hint, known.names, codec->name, codec->options[0].name);
}

static bool read_integer(const struct spec_parser *parser, const harc_codec_option *option,
                         harc_codec_value *value)
{
    char *end;
    errno = 0;
    const intmax_t number = strtoimax(value->text, &end, 10);
    if (errno || *end || isspace((unsigned char)*value->text) || number < option->min ||
        number > option->max)
        return job_fail(parser->job, HARC_INVALID, NULL,
                        "%s of codec %s must be a whole number from %" PRId64 " to %" PRId64
                        ", not '%s'",
                        option->name, parser->codec->name, option->min, option->max, value->text);
    value->number = number;
    return true;
}

static bool read_choice(const struct spec_parser *parser, const harc_codec_option *option,
                        harc_codec_value *value)
{
    struct suggestion known = {.typed = value->text};
    for (value->number = 0; option->choices[value->number]; value->number++) {
        if (strcmp(option->choices[value->number], value->text) == 0)
            return true;
        suggestion_add(&known, option->choices[value->number]);
    }
    const bool is_word = isalpha((unsigned char)*value->text);
    return job_fail(parser->job, HARC_INVALID, NULL, "%s of codec %s must be one of %s, not '%s'%s",
                    option->name, parser->codec->name, known.names, value->text,
                    is_word ? known.hint : "");
}

static bool keep(const struct spec_parser *parser, harc_codec_value *value, const char *data,
                 size_t size)
{
    value->data = arena_text(parser->arena, data, size);
    value->size = size;
    return value->data || job_no_memory(parser->job);
}

static bool keep_as_text(const struct spec_parser *parser, harc_codec_value *value,
                         const struct buffer *bytes)
{
    struct buffer text = {0};
    char why[TEXT_WHY_SIZE];
    const bool kept = text_decode(bytes_of(bytes), NULL, &text, why)
                          ? keep(parser, value, buffer_text(&text), text.size)
                          : job_fail(parser->job, HARC_INVALID, value->text, "%s", why);
    buffer_free(&text);
    return kept;
}

static bool read_file(const struct spec_parser *parser, const harc_codec_option *option,
                      harc_codec_value *value)
{
    struct buffer bytes = {0};
    const int fd = open(value->text, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    bool read;
    if (fd < 0 || !fd_read_rest(fd, &bytes, HARC_CODEC_MAX_BLOCK))
        read = job_fail_errno(parser->job, errno, value->text, "read");
    else if (option->type == HARC_CODEC_TEXT_FILE)
        read = keep_as_text(parser, value, &bytes);
    else
        read = keep(parser, value, buffer_text(&bytes), bytes.size);
    fd_drop(fd);
    buffer_free(&bytes);
    return read;
}

/* A file's name may hold commas, so it runs up to the next option. */
static size_t value_length(const harc_codec *codec, const harc_codec_option *option,
                           const char *text)
{
    const char *end = text + strcspn(text, ",");
    const bool is_file = option->type == HARC_CODEC_FILE || option->type == HARC_CODEC_TEXT_FILE;
    while (is_file && *end && !option_named(codec, end + 1, strcspn(end + 1, "=")))
        end += 1 + strcspn(end + 1, ",");
    return (size_t)(end - text);
}

/* Reads one "key=value", and moves `*text` to what follows it. */
static bool read_option(const struct spec_parser *parser, harc_codec_value *values,
                        const char **text)
{
    const harc_codec *codec = parser->codec;
    const size_t key_length = strcspn(*text, "=,");
    const harc_codec_option *option = option_named(codec, *text, key_length);
    if (!option)
        return refuse_option(parser, *text, key_length);
    harc_codec_value *value = &values[option - codec->options];
    const char *start = *text + key_length + 1;
    const size_t length = start[-1] == '=' ? value_length(codec, option, start) : 0;
    if (value->text || length == 0)
        return job_fail(parser->job, HARC_INVALID, NULL, "%s of codec %s %s", option->name,
                        codec->name, value->text ? "is given twice" : "needs a value after '='");
    *text = start + length;
    value->text = arena_text(parser->arena, start, length);
    if (!value->text)
        return job_no_memory(parser->job);
    if (option->type == HARC_CODEC_INTEGER)
        return read_integer(parser, option, value);
    if (option->type == HARC_CODEC_CHOICE)
        return read_choice(parser, option, value);
    return read_file(parser, option, value);
}

static const struct spec *find(struct registry *registry, struct job *job, const char *name)
{
    char why[WHY_SIZE] = "auto is no single codec, and takes no options: it chooses one for each "
                         "file of an archive";
    const struct spec *defaults =
        strcmp(name, "auto") == 0 ? NULL : registry_find(registry, job, name, why);
    if (!defaults)
        job_report_failure(job, HARC_UNSUPPORTED, NULL, "%s", why);
    return defaults;
}

const struct spec *spec_parse(struct registry *registry, struct job *job, struct arena *arena,
                              const char *text)
{
    const char *rest = text + strcspn(text, ":");
    const char *name = arena_text(arena, text, (size_t)(rest - text));
    struct spec *spec = arena_alloc(arena, sizeof *spec);
    if (!name || !spec) {
        job_no_memory(job);
        return NULL;
    }
    const struct spec *defaults = find(registry, job, name);
    if (!defaults)
        return NULL;
    spec->codec = defaults->codec;
    spec->values =
        arena_copy(arena, defaults->values, spec->codec->option_count * sizeof *spec->values);
    if (!spec->values) {
        job_no_memory(job);
        return NULL;
    }
    const struct spec_parser parser = {job, arena, spec->codec};
    while (*rest) {
        rest++;
        if (!read_option(&parser, spec->values, &rest))
            return NULL;
    }
    return spec;
}
