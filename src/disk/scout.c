/* Lists folders ahead of a walk. */
#include "disk/scout.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    MAX_STATUSES = 8192, /* These three bound the memory. */
    MAX_NAMES_HELD = 32768,
    MAX_ERRAND_PATH = 1024,
    MAX_NAMES_AHEAD = 4096, /* Between the walk and the next folder to survey. */
    MAX_ERRANDS_SEARCHED = 1024,
    NAMES_A_RUN = 1024, /* The worker's own batch is waiting. */
    /* A file that changes between its status and its reading counts as changed while read. */
    RECENT_MS = 500
};

enum progress { WAITING, UNDER_WAY, DONE, FAILED };

struct errand {
    struct errand *next;
    enum progress progress;
    struct survey survey;
    struct folder_path folder;
    char path[];
};

struct chain {
    struct errand *first;
    struct errand **end;
};

static int64_t milliseconds(void)
{
    struct timespec now = {0};
#ifdef CLOCK_MONOTONIC_COARSE
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
#else
    clock_gettime(CLOCK_MONOTONIC, &now);
#endif
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static bool is_recent(const struct survey *survey)
{
    return milliseconds() - survey->time < RECENT_MS;
}

static void add_errand(struct chain *chain, const char *path, size_t lead,
                       const struct stat *status)
{
    const size_t size = strlen(path) + 1;
    struct errand *errand = calloc(1, sizeof *errand + size);
    if (!errand)
        return;
    memcpy(errand->path, path, size);
    errand->folder = (struct folder_path){errand->path, errand->path + lead, identity_of(status)};
    *chain->end = errand;
    chain->end = &errand->next;
}

/* A status that stays zeroed is unknown. */
static void gather_statuses(const struct scouts *scouts, const struct cursor *cursor,
                            const struct folder_path *folder, struct survey *survey,
                            struct chain *children)
{
    const size_t count = survey->listing.count;
    const size_t lead = (size_t)(folder->name - folder->path);
    const size_t start = strcmp(folder->name, ".") == 0 ? lead : strlen(folder->path) + 1;
    char path[MAX_ERRAND_PATH];
    if (count == 0 || count > MAX_STATUSES || start >= sizeof path ||
        !(survey->statuses = calloc(count, sizeof *survey->statuses)))
        return;
    memcpy(path, folder->path, start);
    if (start > lead)
        path[start - 1] = '/';
    for (size_t at = 0; at < count; at++) {
        const struct node node = {cursor, survey->listing.names[at], -1, false};
        struct stat *status = &survey->statuses[at];
        const size_t size = strlen(node.name) + 1;
        if (size > sizeof path - start)
            continue;
        memcpy(path + start, node.name, size);
        if (globs_match(scouts->excludes, path + lead) || !node_status(&node, status))
            status->st_mode = 0;
        else if (S_ISDIR(status->st_mode) &&
                 (!scouts->one_file_system || status->st_dev == folder->identity.device))
            add_errand(children, path, lead, status);
    }
}

static bool take_survey(const struct scouts *scouts, struct cursor *cursor,
                        const struct folder_path *folder, struct survey *survey,
                        struct chain *children)
{
    *survey = (struct survey){.time = milliseconds()};
    *children = (struct chain){NULL, &children->first};
    if (!cursor_enter(cursor, folder->path, strlen(folder->path)))
        return false;
    if (!identity_equal(cursor->identity, folder->identity)) {
        errno = ENOENT;
        return false;
    }
    if (!listing_read(&survey->listing, &(struct node){cursor, ".", -1, false}))
        return false;
    gather_statuses(scouts, cursor, folder, survey, children);
    return true;
}

static void insert(struct errand **place, const struct chain *chain)
{
    if (!chain->first)
        return;
    *chain->end = *place;
    *place = chain->first;
}

/* Removes the first errand and gives its survey, which is empty unless it was done. */
static struct survey pop(struct scouts *scouts)
{
    struct errand *errand = scouts->errands;
    const struct survey survey = errand->survey;
    scouts->errands = errand->next;
    scouts->names_held -= survey.listing.count;
    free(errand);
    return survey;
}

static bool is_within(const char *folder, const char *name)
{
    const size_t length = strlen(folder);
    return strncmp(folder, name, length) == 0 && name[length] == '/';
}

/* Drops the errands that the walk has passed, and takes the folder's if that is of use. If it is
 * not, those beneath it go too, since the walk's own survey will add them again. */
static bool claim(struct scouts *scouts, const struct folder_path *folder, struct survey *survey)
{
    for (const struct errand *first; (first = scouts->errands);) {
        const int order = path_compare(first->folder.name, folder->name);
        if (order > 0 && !is_within(folder->name, first->folder.name))
            break;
        if (first->progress == UNDER_WAY) {
            pthread_cond_wait(&scouts->finished, &scouts->lock);
            continue;
        }
        const bool usable = order == 0 && first->progress == DONE && is_recent(&first->survey) &&
                            identity_equal(first->folder.identity, folder->identity);
        *survey = pop(scouts);
        if (usable)
            return true;
        survey_free(survey);
    }
    return false;
}

bool scouts_survey(struct scouts *scouts, struct cursor *cursor, const struct folder_path *folder,
                   struct survey *survey)
{
    pthread_mutex_lock(&scouts->lock);
    const bool claimed = claim(scouts, folder, survey);
    pthread_mutex_unlock(&scouts->lock);
    if (claimed)
        return true;
    struct chain children;
    if (!take_survey(scouts, cursor, folder, survey, &children))
        return false;
    pthread_mutex_lock(&scouts->lock);
    insert(&scouts->errands, &children);
    pthread_mutex_unlock(&scouts->lock);
    return true;
}

static struct errand *next_errand(const struct scouts *scouts)
{
    size_t names = 0;
    size_t searched = 0;
    for (struct errand *errand = scouts->errands; errand; errand = errand->next) {
        if (errand->progress == WAITING)
            return scouts->names_held < MAX_NAMES_HELD ? errand : NULL;
        names += errand->survey.listing.count;
        if (names >= MAX_NAMES_AHEAD || ++searched == MAX_ERRANDS_SEARCHED)
            break;
    }
    return NULL;
}

void scouts_run(struct scouts *scouts, struct cursor *cursor)
{
    pthread_mutex_lock(&scouts->lock);
    struct errand *errand;
    for (size_t names = 0; names < NAMES_A_RUN && (errand = next_errand(scouts));) {
        errand->progress = UNDER_WAY;
        pthread_mutex_unlock(&scouts->lock);
        struct survey survey;
        struct chain children;
        const bool done = take_survey(scouts, cursor, &errand->folder, &survey, &children);
        names += 1 + survey.listing.count;
        pthread_mutex_lock(&scouts->lock);
        errand->survey = survey;
        errand->progress = done ? DONE : FAILED;
        scouts->names_held += survey.listing.count;
        insert(&errand->next, &children);
        pthread_cond_signal(&scouts->finished);
    }
    pthread_mutex_unlock(&scouts->lock);
}

void scouts_free(struct scouts *scouts)
{
    while (scouts->errands) {
        struct survey survey = pop(scouts);
        survey_free(&survey);
    }
    pthread_cond_destroy(&scouts->finished);
    pthread_mutex_destroy(&scouts->lock);
}

const struct stat *survey_status(const struct survey *survey, size_t at)
{
    const bool known = survey->statuses && survey->statuses[at].st_mode != 0;
    return known && is_recent(survey) ? &survey->statuses[at] : NULL;
}

void survey_free(struct survey *survey)
{
    listing_free(&survey->listing);
    free(survey->statuses);
    survey->statuses = NULL;
}
