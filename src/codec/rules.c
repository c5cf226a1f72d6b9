/* Reading and matching "PATTERN=CODEC" rules. */
#include "codec/rules.h"

#include "codec/spec.h"

#include <fnmatch.h>
#include <string.h>

static const char MIME_PREFIX[] = "mime:";

/* The '=' before the codec. A pattern may hold '=' too, as in "year=2020/x=lz4:level=9". */
static const char *separator(const char *rule)
{
    for (const char *at = rule; (at = strchr(at, '=')); at++)
        if (codec_name_is_valid(at + 1, strcspn(at + 1, ":")))
            return at;
    return strrchr(rule, '=');
}

static bool parse_pattern(struct rule *rule, struct job *job, struct arena *arena, const char *text,
                          const char **codec)
{
    const bool by_type = strncmp(text, MIME_PREFIX, strlen(MIME_PREFIX)) == 0;
    const char *start = by_type ? text + strlen(MIME_PREFIX) : text;
    const char *end = separator(start);
    if (!end || end == start || !end[1])
        return job_fail(job, HARC_INVALID, NULL,
                        "the rule '%s' is not PATTERN=CODEC, such as '*.log=zstd:level=19'", text);
    *codec = end + 1;
    const char *pattern = arena_text(arena, start, (size_t)(end - start));
    rule->mime = by_type ? pattern : NULL;
    if (!pattern)
        return job_no_memory(job);
    if (by_type)
        return true;
    if (!globs_init(&rule->paths, arena, &pattern, 1))
        return job_no_memory(job);
    return true;
}

bool rules_parse(struct rules *rules, struct registry *registry, struct job *job,
                 struct arena *arena, const harc_write_options *options)
{
    const size_t count = options->codec_rule_count + 1;
    *rules = (struct rules){arena_alloc(arena, count * sizeof *rules->list), count, false};
    const char **codecs = arena_alloc(arena, count * sizeof *codecs);
    if (!rules->list || !codecs)
        return job_no_memory(job);
    for (size_t at = 0; at < count; at++) {
        struct rule *rule = &rules->list[at];
        codecs[at] = options->codec ? options->codec : "auto";
        if (at + 1 < count &&
            !parse_pattern(rule, job, arena, options->codec_rules[at], &codecs[at]))
            return false;
        rules->by_type |= rule->mime != NULL;
        size_t same = 0;
        while (same < at && strcmp(codecs[same], codecs[at]) != 0)
            same++;
        if (same < at) {
            rule->spec = rules->list[same].spec;
        } else if (strcmp(codecs[at], "auto") != 0) {
            rule->spec = spec_parse(registry, job, arena, codecs[at]);
            if (!rule->spec)
                return false;
        }
    }
    return true;
}

const struct spec *rules_match(const struct rules *rules, const char *path, const char *mime)
{
    const struct rule *rule = rules->list;
    for (; rule + 1 < rules->list + rules->count; rule++)
        if (rule->mime ? mime && fnmatch(rule->mime, mime, FNM_CASEFOLD) == 0
                       : globs_match(&rule->paths, path))
            break;
    return rule->spec;
}
