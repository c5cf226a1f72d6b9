/* Joins "PATTERN=CODEC" rules, file types and trials into one choice for each piece. */
#include "codec/choose.h"

#include "codec/filetype.h"
#include "codec/registry.h"
#include "codec/trial.h"
#include "text/path.h"

#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct rule {
    struct globs paths;
    const char *mime;        /* A glob, in place of `paths`. */
    const struct spec *spec; /* NULL for auto. */
};

struct rules {
    struct rule *list; /* The last has neither kind of pattern, and matches all. */
    size_t count;
    bool by_type; /* Some rule needs each file's MIME type. */
};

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

/* Rules that name one codec alike share their spec. False if the job failed. */
static bool rules_parse(struct rules *rules, struct registry *registry, struct job *job,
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

/* NULL for auto. `mime` may be NULL. */
static const struct spec *rules_match(const struct rules *rules, const char *path, const char *mime)
{
    const struct rule *rule = rules->list;
    for (; rule + 1 < rules->list + rules->count; rule++)
        if (rule->mime ? mime && fnmatch(rule->mime, mime, FNM_CASEFOLD) == 0
                       : globs_match(&rule->paths, path))
            break;
    return rule->spec;
}

enum {
    TRIAL_MIN = 2 << 10,         /* A smaller piece goes to the general codec without a trial. */
    LARGE_BINARY_MIN = 64 << 10, /* A smaller piece gains more from the block of its neighbours. */
    /* Smaller files get no type unless all must. A call to libmagic takes about as long as
     * compressing this much binary data, or this much text. */
    TYPED_BINARY_MIN = 64 << 10,
    TYPED_TEXT_MIN = 2 << 20
};

struct chooser_worker {
    struct coders coders;
    struct type_detector type_detector;
    struct trial trial;
    struct fingerprints *fingerprints;
    bool fingerprints_cleared; /* For the current batch. */
};

struct chooser {
    struct job *job;
    struct registry registry;
    struct arena arena;
    struct rules rules;
    struct candidates candidates; /* Zeroed unless a rule says auto. */
    const char *foreign_codec;    /* One that a rule uses and that is not ours, or NULL. */
    const struct spec *for_headers;
    bool no_types;
    bool all_types;
    char continued_type[MAX_LABEL_LENGTH + 1]; /* Of the file that the next batch continues. */
    size_t worker_count;
    struct chooser_worker workers[];
};

static bool prepare_rule(struct chooser *chooser, const struct rule *rule,
                         const harc_write_options *options)
{
    struct candidates *candidates = &chooser->candidates;
    if (!rule->spec && !candidates->registry &&
        !candidates_init(candidates, &chooser->registry, chooser->job, options))
        return false;
    const struct spec *spec = rule->spec ? rule->spec : candidates->general;
    if (!codec_is_ours(spec->codec))
        chooser->foreign_codec = spec->codec->name;
    /* A codec checks its options when it makes a state, which must come before any output. */
    void *state;
    return coders_state(&chooser->workers[0].coders, chooser->job, spec, &state);
}

/* The format codes headers with zstd or not at all, and zstd's output changes with its version. */
static void choose_for_headers(struct chooser *chooser, const harc_write_options *options)
{
    char why[WHY_SIZE];
    const bool is_reproducible = options->flags & HARC_WRITE_REPRODUCIBLE;
    const bool has_snapshots = options->flags & (HARC_WRITE_APPEND | HARC_WRITE_DEDUP);
    const bool stores = is_reproducible && !chooser->foreign_codec && !has_snapshots;
    chooser->for_headers =
        registry_find(&chooser->registry, chooser->job, stores ? "store" : "zstd", why);
    if (!is_reproducible || stores)
        return;
    const bool has_second = chooser->foreign_codec && strcmp(chooser->foreign_codec, "zstd") != 0;
    job_note(chooser->job, NULL, "the same bytes can be made again only with this version of %s%s",
             has_second ? chooser->foreign_codec : "", has_second ? " and of zstd" : "zstd");
}

static bool prepare(struct chooser *chooser, const harc_write_options *options)
{
    struct job *job = chooser->job;
    if (!registry_init(&chooser->registry, job))
        return false;
    if (options->preset != HARC_PRESET_DEFAULT && options->codec &&
        strcmp(options->codec, "auto") != 0)
        return job_fail(job, HARC_INVALID, NULL,
                        "a preset picks the codecs: give either that, or the codec '%s'",
                        options->codec);
    if (!rules_parse(&chooser->rules, &chooser->registry, job, &chooser->arena, options))
        return false;
    for (size_t at = 0; at < chooser->rules.count; at++)
        if (!prepare_rule(chooser, &chooser->rules.list[at], options))
            return false;
    chooser->no_types = options->flags & HARC_WRITE_REPRODUCIBLE;
    chooser->all_types = (options->flags & HARC_WRITE_ALL_TYPES) || chooser->rules.by_type;
    if (chooser->all_types && chooser->no_types)
        return job_fail(job, HARC_INVALID, NULL,
                        "a reproducible archive cannot record MIME types or follow rules on them: "
                        "they depend on the magic database");
    if (chooser->all_types && !type_detector_load(&chooser->workers[0].type_detector))
        job_problem(job, HARC_UNSUPPORTED, NULL,
                    "libmagic cannot load its database, so no file has a MIME type");
    choose_for_headers(chooser, options);
    return true;
}

struct chooser *chooser_open(struct job *job, const harc_write_options *options)
{
    struct chooser *chooser =
        job_alloc(job, sizeof *chooser + job->threads * sizeof(struct chooser_worker));
    if (!chooser)
        return NULL;
    chooser->job = job;
    chooser->worker_count = job->threads;
    if (prepare(chooser, options))
        return chooser;
    chooser_free(chooser);
    return NULL;
}

void chooser_free(struct chooser *chooser)
{
    if (!chooser)
        return;
    for (size_t at = 0; at < chooser->worker_count; at++) {
        struct chooser_worker *worker = &chooser->workers[at];
        coders_free(&worker->coders);
        type_detector_free(&worker->type_detector);
        trial_free(&worker->trial);
        free(worker->fingerprints);
    }
    if (chooser->candidates.registry)
        candidates_free(&chooser->candidates);
    arena_free(&chooser->arena);
    registry_free(&chooser->registry);
    free(chooser);
}

static const uint8_t *content(const struct batch *batch, const struct item *item)
{
    return item->length ? batch->data.data + item->data_at : (const uint8_t *)"";
}

static void find_type(const struct chooser *chooser, struct chooser_worker *worker,
                      struct batch *batch, struct item *item)
{
    if (chooser->no_types || item->entry.mime || !item->first)
        return;
    const char *mime =
        type_detector_mime(&worker->type_detector, content(batch, item), item->length,
                           chooser->all_types ? TYPE_THOROUGHLY : TYPE_QUICKLY);
    if (mime && strlen(mime) <= MAX_LABEL_LENGTH)
        item->entry.mime = arena_string(&batch->arena, mime);
}

void chooser_order(struct chooser *chooser, struct batch *batch, size_t worker)
{
    if (!chooser->rules.by_type || batch->count == 0)
        return;
    struct item *head = &batch->items[0];
    if (!head->first && chooser->continued_type[0])
        head->entry.mime = arena_string(&batch->arena, chooser->continued_type);
    struct item *tail = &batch->items[batch->count - 1];
    if (tail->first && !tail->last) {
        if (has_piece(tail))
            find_type(chooser, &chooser->workers[worker], batch, tail);
        snprintf(chooser->continued_type, sizeof chooser->continued_type, "%s",
                 tail->entry.mime ? tail->entry.mime : "");
    }
}

/* Storing and Huffman gain nothing from repeats, so two pieces that share some both go to the
 * general codec. False if the job failed. */
static bool prefer_general_if_repeated(struct chooser *chooser, struct chooser_worker *worker,
                                       const struct batch *batch, size_t at,
                                       const struct spec **choices)
{
    if (!worker->fingerprints)
        worker->fingerprints = malloc(sizeof *worker->fingerprints);
    if (!worker->fingerprints)
        return job_no_memory(chooser->job);
    if (!worker->fingerprints_cleared)
        memset(worker->fingerprints, 0, sizeof *worker->fingerprints);
    worker->fingerprints_cleared = true;
    const struct item *item = &batch->items[at];
    const uint16_t similar =
        probe_repeats(worker->fingerprints, content(batch, item), item->length, (uint16_t)(at + 1));
    if (similar) {
        choices[at] = chooser->candidates.general;
        choices[similar - 1] = chooser->candidates.general;
    }
    return true;
}

/* False if the job failed. */
static bool choose_auto(struct chooser *chooser, struct chooser_worker *worker, struct batch *batch,
                        size_t at, const struct spec **choices, const struct spec **array_spec)
{
    struct candidates *candidates = &chooser->candidates;
    struct item *item = &batch->items[at];
    const uint8_t *data = content(batch, item);
    const bool needs_trial = item->length >= TRIAL_MIN && !probe_is_text(data, item->length);
    if (item->length >= (needs_trial ? TYPED_BINARY_MIN : TYPED_TEXT_MIN))
        find_type(chooser, worker, batch, item);
    choices[at] = candidates->general;
    if (needs_trial) {
        choices[at] = trial_run(&worker->trial, candidates, &worker->coders, data, item->length,
                                item->entry.mime);
        *array_spec = worker->trial.array_spec;
    }
    if (!choices[at])
        return false;
    if (choices[at] != candidates->general)
        return prefer_general_if_repeated(chooser, worker, batch, at, choices);
    /* A later piece has no header to go by, and most large binary files that shrink are programs.
     */
    if (item->first ? probe_is_program(data, item->length) : needs_trial)
        choices[at] = candidates->programs;
    else if (needs_trial && item->length >= LARGE_BINARY_MIN)
        choices[at] = candidates->binaries;
    return true;
}

bool chooser_choose(struct chooser *chooser, struct batch *batch, size_t worker_number,
                    const struct spec **choices, const struct spec **array_specs)
{
    struct chooser_worker *worker = &chooser->workers[worker_number];
    worker->fingerprints_cleared = false;
    for (size_t at = 0; at < batch->count; at++) {
        struct item *item = &batch->items[at];
        if (!has_piece(item))
            continue;
        if (chooser->all_types)
            find_type(chooser, worker, batch, item);
        choices[at] = rules_match(&chooser->rules, item->entry.path, item->entry.mime);
        if (!choices[at] && !choose_auto(chooser, worker, batch, at, choices, &array_specs[at]))
            return false;
    }
    return !batch->arena.failed || job_no_memory(chooser->job);
}

struct coders *chooser_coders(struct chooser *chooser, size_t worker)
{
    return &chooser->workers[worker].coders;
}

const struct spec *chooser_for_headers(const struct chooser *chooser)
{
    return chooser->for_headers;
}
