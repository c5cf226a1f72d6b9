/* A bounded cache that threads share. Each value is loaded by one thread, while others that want it
 * wait, and stays at least until all who hold it have released it. */
#ifndef BASE_CACHE_H
#define BASE_CACHE_H

#include "base/job.h"

#include <sys/queue.h>

enum cache_state {
    CACHE_ABSENT, /* An entry in this state serves those who hold it, and is then freed. */
    CACHE_LOADING,
    CACHE_READY
};

/* The first member of a struct that holds the value. */
struct cache_entry {
    uint64_t key;
    enum cache_state state;
    size_t holders;
    size_t cost;
    uint64_t only_for; /* The serial of a job, or 0. */
    struct cache_entry *next_in_bucket;
    TAILQ_ENTRY(cache_entry) among_unheld;
};

struct cache {
    size_t entry_size;
    void (*free_value)(struct cache_entry *entry);
    size_t budget;
    size_t least_entries; /* So many stay, whatever they cost. */

    pthread_mutex_t lock;
    pthread_cond_t loaded;
    size_t cost;
    size_t count;
    TAILQ_HEAD(, cache_entry) unheld; /* The oldest first. */
    struct cache_entry **buckets;
    size_t bucket_count; /* A power of two. */
};

void cache_init(struct cache *cache, size_t entry_size, void (*free_value)(struct cache_entry *),
                size_t budget, size_t least_entries);

/* Every entry must have been released. */
void cache_free(struct cache *cache);

/* Holds the entry of a key. If *is_new is set, its value is zeroed, and the caller must load it and
 * then call cache_keep(). NULL if the job failed. */
struct cache_entry *cache_hold(struct cache *cache, struct job *job, uint64_t key, bool *is_new);

/* A value that is not whole, or whose job has failed, serves only that job. Any other loads it
 * again, and so meets the cause itself. */
void cache_keep(struct cache *cache, const struct job *job, struct cache_entry *entry, size_t cost,
                bool is_whole);

/* For a held entry, which must then be released once more. */
void cache_hold_again(struct cache *cache, struct cache_entry *entry);

/* For a held value that the next caller should load again. */
void cache_discard(struct cache *cache, struct cache_entry *entry);

/* NULL is fine. */
void cache_release(struct cache *cache, struct cache_entry *entry);

/* These answers may be out of date at once, so they can only guide a choice. */
size_t cache_cost(struct cache *cache);
enum cache_state cache_peek(struct cache *cache, uint64_t key);

#endif
