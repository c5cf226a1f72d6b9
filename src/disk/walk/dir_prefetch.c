/* Lists folders ahead of a walk. */
#include "disk/walk/dir_prefetch.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    MAX_STATUSES = 8192, /* These three bound the memory. */
    MAX_NAMES_HELD = 32768,
    MAX_REQUEST_PATH = 1024,
    MAX_NAMES_AHEAD = 4096, /* Between the walk and the next folder to read. */
    MAX_REQUESTS_SEARCHED = 1024,
    /* A worker prefetches between loading a batch and coding it, so it must soon go back to that.
     */
    NAMES_A_RUN = 1024,
    /* An older status is taken again: a file that changes between its status and its reading is
     * reported as changed while being read. */
    RECENT_MS = 500
};

enum request_state { WAITING, UNDER_WAY, DONE, FAILED };

struct dir_request {
    struct dir_request *next;
    enum request_state state;
    struct dir_contents contents;
    struct folder_path folder;
    char path[];
};

/* The requests for the subfolders of one folder, before they join the others. */
struct chain {
    struct dir_request *first;
    struct dir_request **end;
};

static int64_t milliseconds(void)
{
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static bool is_recent(const struct dir_contents *contents)
{
    return milliseconds() - contents->time < RECENT_MS;
}

/* The name in the archive starts `lead` bytes into `path`. Without memory there is no request. */
static void add_request(struct chain *chain, const char *path, size_t lead,
                        struct known_folder known, const struct operand *operand)
{
    const size_t size = strlen(path) + 1;
    struct dir_request *request = calloc(1, sizeof *request + size);
    if (!request)
        return;
    memcpy(request->path, path, size);
    request->folder = (struct folder_path){request->path, request->path + lead, known, operand};
    *chain->end = request;
    chain->end = &request->next;
}

/* A status that stays zeroed is unknown. */
static void gather_statuses(const struct dir_prefetch *prefetch, const struct dir_handle *dir,
                            const struct folder_path *folder, struct dir_contents *contents,
                            struct chain *children)
{
    const size_t count = contents->listing.count;
    const size_t lead = (size_t)(folder->name - folder->path);
    const size_t start = strcmp(folder->name, ".") == 0 ? lead : strlen(folder->path) + 1;
    char path[MAX_REQUEST_PATH];
    if (count == 0 || count > MAX_STATUSES || start >= sizeof path)
        return;
    contents->statuses = calloc(count, sizeof *contents->statuses);
    if (!contents->statuses)
        return;
    memcpy(path, folder->path, start);
    if (start > lead)
        path[start - 1] = '/';
    for (size_t at = 0; at < count; at++) {
        const struct node node = {dir, contents->listing.names[at], -1, false};
        struct stat *status = &contents->statuses[at];
        const size_t size = strlen(node.name) + 1;
        if (size > sizeof path - start)
            continue;
        memcpy(path + start, node.name, size);
        const harc_choice choice = name_judge_ask(prefetch->judge, folder->operand, path + lead);
        if (choice == HARC_CHOOSE_NOTHING || !node_status(&node, status))
            status->st_mode = 0;
        else if (S_ISDIR(status->st_mode) && choice == HARC_CHOOSE_ALL &&
                 (!prefetch->one_file_system || status->st_dev == folder->known.identity.device))
            add_request(children, path, lead, known_folder_of(status, folder->known.symlinks_end),
                        folder->operand);
    }
}

static bool read_contents(const struct dir_prefetch *prefetch, struct dir_handle *dir,
                          const struct folder_path *folder, struct dir_contents *contents,
                          struct chain *children)
{
    *contents = (struct dir_contents){.time = milliseconds()};
    *children = (struct chain){NULL, &children->first};
    if (!dir_enter_known(dir, folder->path, strlen(folder->path), &folder->known))
        return false;
    if (!listing_read(&contents->listing, &(struct node){dir, ".", -1, false}))
        return false;
    contents->is_marked = markers_thin_listing(&prefetch->markers, dir, &contents->listing);
    gather_statuses(prefetch, dir, folder, contents, children);
    return true;
}

static void insert(struct dir_request **place, const struct chain *chain)
{
    if (!chain->first)
        return;
    *chain->end = *place;
    *place = chain->first;
}

/* Removes the first request and gives its contents, which are empty unless it was done. */
static struct dir_contents pop(struct dir_prefetch *prefetch)
{
    struct dir_request *request = prefetch->requests;
    const struct dir_contents contents = request->contents;
    prefetch->requests = request->next;
    prefetch->names_held -= contents.listing.count;
    free(request);
    return contents;
}

/* Drops the requests that the walk has passed, and takes the folder's if that is of use. If it is
 * not, those beneath it go too, since the walk's own reading will add them again. */
static bool claim(struct dir_prefetch *prefetch, const struct folder_path *folder,
                  struct dir_contents *contents)
{
    while (prefetch->requests) {
        const struct dir_request *first = prefetch->requests;
        const int order = path_compare(first->folder.name, folder->name);
        if (order > 0 && !path_is_beneath(first->folder.name, folder->name))
            break;
        if (first->state == UNDER_WAY) {
            pthread_cond_wait(&prefetch->finished, &prefetch->lock);
            continue;
        }
        const bool usable = order == 0 && first->folder.operand == folder->operand &&
                            first->state == DONE && is_recent(&first->contents) &&
                            identity_equal(first->folder.known.identity, folder->known.identity);
        *contents = pop(prefetch);
        if (usable)
            return true;
        dir_contents_free(contents);
    }
    return false;
}

bool dir_prefetch_take(struct dir_prefetch *prefetch, struct dir_handle *dir,
                       const struct folder_path *folder, struct dir_contents *contents)
{
    pthread_mutex_lock(&prefetch->lock);
    const bool claimed = claim(prefetch, folder, contents);
    pthread_mutex_unlock(&prefetch->lock);
    if (claimed)
        return true;
    struct chain children;
    if (!read_contents(prefetch, dir, folder, contents, &children))
        return false;
    pthread_mutex_lock(&prefetch->lock);
    insert(&prefetch->requests, &children);
    pthread_mutex_unlock(&prefetch->lock);
    return true;
}

/* The first folder that nobody is reading yet, unless the prefetch is far enough ahead. */
static struct dir_request *next_request(const struct dir_prefetch *prefetch)
{
    size_t names = 0;
    size_t searched = 0;
    for (struct dir_request *request = prefetch->requests; request; request = request->next) {
        if (request->state == WAITING)
            return prefetch->names_held < MAX_NAMES_HELD ? request : NULL;
        names += request->contents.listing.count;
        searched++;
        if (names >= MAX_NAMES_AHEAD || searched == MAX_REQUESTS_SEARCHED)
            break;
    }
    return NULL;
}

void dir_prefetch_run(struct dir_prefetch *prefetch, struct dir_handle *dir)
{
    pthread_mutex_lock(&prefetch->lock);
    for (size_t names = 0; names < NAMES_A_RUN;) {
        struct dir_request *request = next_request(prefetch);
        if (!request)
            break;
        request->state = UNDER_WAY;
        pthread_mutex_unlock(&prefetch->lock);
        struct dir_contents contents;
        struct chain children;
        const bool done = read_contents(prefetch, dir, &request->folder, &contents, &children);
        names += 1 + contents.listing.count;
        pthread_mutex_lock(&prefetch->lock);
        request->contents = contents;
        request->state = done ? DONE : FAILED;
        prefetch->names_held += contents.listing.count;
        insert(&request->next, &children);
        pthread_cond_signal(&prefetch->finished);
    }
    pthread_mutex_unlock(&prefetch->lock);
}

void dir_prefetch_free(struct dir_prefetch *prefetch)
{
    while (prefetch->requests) {
        struct dir_contents contents = pop(prefetch);
        dir_contents_free(&contents);
    }
    pthread_cond_destroy(&prefetch->finished);
    pthread_mutex_destroy(&prefetch->lock);
}

const struct stat *dir_contents_status(const struct dir_contents *contents, size_t at)
{
    const bool known = contents->statuses && contents->statuses[at].st_mode != 0;
    return known && is_recent(contents) ? &contents->statuses[at] : NULL;
}

void dir_contents_free(struct dir_contents *contents)
{
    listing_free(&contents->listing);
    free(contents->statuses);
    contents->statuses = NULL;
}
