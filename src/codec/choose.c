/* Joins rules, file types and trials into one choice for each piece. */
#include "codec/choose.h"

#include "codec/filetype.h"
#include "codec/rules.h"
#include "codec/trial.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    TRIAL_MIN = 2 << 10,
    /* A call to libmagic costs about as much as compressing this much. */
    TYPED_BINARY_MIN = 64 << 10,
    TYPED_TEXT_MIN = 2 << 20
};

struct worker {
    struct coders coders;
    struct typer typer;
    struct trial trial;
    struct echoes *echoes;
    bool echoes_in_use;
};

struct chooser {
    struct job *job;
    struct registry registry;
    struct arena arena;
    struct rules rules;
    struct contenders contenders;
    bool no_types;
    bool all_types;
    char continued_type[MAX_LABEL_LENGTH + 1]; /* Of the file that the next batch continues. */
    size_t worker_count;
    struct worker workers[];
};

static bool prepare(struct chooser *chooser, const harc_write_options *options)
{
    struct job *job = chooser->job;
    if (!registry_init(&chooser->registry, job))
        return false;
    if (options->preset != HARC_PRESET_DEFAULT && options->codec &&
        strcmp(options->codec, "auto") != 0)
        return job_fail(
            job, HARC_INVALID, NULL,
            "--fast and --best pick the codecs: give either one of them, or the codec '%s'",
            options->codec);
    if (!contenders_init(&chooser->contenders, &chooser->registry, options->preset))
        return false;
    if (!rules_parse(&chooser->rules, &chooser->registry, &chooser->arena, options))
        return false;
    /* A codec checks its options when it makes a state, which must come before any output. */
    for (size_t at = 0; at < chooser->rules.count; at++) {
        const struct spec *spec = chooser->rules.list[at].spec;
        void *state;
        if (spec && !coders_state(&chooser->workers[0].coders, job, spec, &state))
            return false;
    }
    chooser->no_types = options->flags & HARC_WRITE_REPRODUCIBLE;
    chooser->all_types = (options->flags & HARC_WRITE_ALL_TYPES) || chooser->rules.by_type;
    if (chooser->all_types && chooser->no_types)
        return job_fail(job, HARC_INVALID, NULL,
                        "a reproducible archive cannot record MIME types or follow rules on them: "
                        "they depend on the magic database");
    if (chooser->all_types && !typer_load(&chooser->workers[0].typer))
        job_problem(job, HARC_UNSUPPORTED, NULL,
                    "libmagic cannot load its database, so no file has a MIME type");
    return true;
}

struct chooser *chooser_open(struct job *job, const harc_write_options *options)
{
    struct chooser *chooser = calloc(1, sizeof *chooser + job->threads * sizeof(struct worker));
    if (!chooser) {
        job_no_memory(job);
        return NULL;
    }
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
        struct worker *worker = &chooser->workers[at];
        coders_free(&worker->coders);
        typer_free(&worker->typer);
        trial_free(&worker->trial);
        free(worker->echoes);
    }
    if (chooser->contenders.registry)
        contenders_free(&chooser->contenders);
    arena_free(&chooser->arena);
    registry_free(&chooser->registry);
    free(chooser);
}

static const uint8_t *content(const struct batch *batch, const struct item *item)
{
    return item->length ? batch->data.data + item->data_at : (const uint8_t *)"";
}

static void find_type(const struct chooser *chooser, struct worker *worker, struct batch *batch,
                      struct item *item, bool wanted)
{
    if (!wanted || chooser->no_types || item->entry.mime || !item->first)
        return;
    const char *mime = typer_mime(&worker->typer, content(batch, item), item->length, !item->last,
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
        find_type(chooser, &chooser->workers[worker], batch, tail, has_piece(tail));
        snprintf(chooser->continued_type, sizeof chooser->continued_type, "%s",
                 tail->entry.mime ? tail->entry.mime : "");
    }
}

/* Storing and Huffman gain nothing from repeats, so two pieces that share some both go to the
 * general codec. */
static bool heed_echoes(struct chooser *chooser, struct worker *worker, const struct batch *batch,
                        size_t at, const struct spec **choices)
{
    if (!worker->echoes && !(worker->echoes = malloc(sizeof *worker->echoes)))
        return job_no_memory(chooser->job);
    if (!worker->echoes_in_use)
        memset(worker->echoes, 0, sizeof *worker->echoes);
    worker->echoes_in_use = true;
    const struct item *item = &batch->items[at];
    const uint16_t owner =
        probe_echoes(worker->echoes, content(batch, item), item->length, (uint16_t)(at + 1));
    if (owner)
        choices[at] = choices[owner - 1] = chooser->contenders.general;
    return true;
}

static bool choose_auto(struct chooser *chooser, struct worker *worker, struct batch *batch,
                        size_t at, const struct spec **choices)
{
    struct item *item = &batch->items[at];
    const uint8_t *data = content(batch, item);
    const bool plain = item->length < TRIAL_MIN || probe_is_text(data, item->length);
    find_type(chooser, worker, batch, item,
              item->length >= (plain ? TYPED_TEXT_MIN : TYPED_BINARY_MIN));
    const struct contenders *contenders = &chooser->contenders;
    choices[at] = plain ? contenders->general
                        : trial_run(&worker->trial, &chooser->contenders, &worker->coders, data,
                                    item->length, item->entry.mime);
    if (choices[at] != contenders->general)
        return choices[at] && heed_echoes(chooser, worker, batch, at, choices);
    if (item->first && probe_is_program(data, item->length))
        choices[at] = contenders->programs;
    return true;
}

bool chooser_choose(struct chooser *chooser, struct batch *batch, size_t number,
                    const struct spec **choices)
{
    struct worker *worker = &chooser->workers[number];
    worker->echoes_in_use = false;
    for (size_t at = 0; at < batch->count; at++) {
        struct item *item = &batch->items[at];
        find_type(chooser, worker, batch, item, chooser->all_types && has_piece(item));
        if (!has_piece(item))
            continue;
        choices[at] = rules_match(&chooser->rules, item->entry.path, item->entry.mime);
        if (!choices[at] && !choose_auto(chooser, worker, batch, at, choices))
            return false;
    }
    return !batch->arena.failed || job_no_memory(chooser->job);
}

struct coders *chooser_coders(struct chooser *chooser, size_t worker)
{
    return &chooser->workers[worker].coders;
}

const struct spec *chooser_zstd(const struct chooser *chooser)
{
    return chooser->contenders.zstd;
}
