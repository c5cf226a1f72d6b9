/* A flat set of named objects, each of which appears whole or not at all. src/disk keeps one in a
 * folder, and src/http in S3. */
#ifndef IO_OBJECT_STORE_H
#define IO_OBJECT_STORE_H

#include "base/buffer.h"
#include "base/bytes.h"
#include "io/remote.h"

enum object_result {
    OBJECT_DONE,
    OBJECT_ABSENT,
    OBJECT_CHANGED, /* It is no longer what the caller's tag says. */
    OBJECT_FAILED   /* The job has failed. */
};

/* Tells one content of an object from another. It is empty for an object that is absent. */
struct object_tag {
    char text[128];
};

/* False stops the listing. */
typedef bool object_visitor(void *context, const char *name);

/* Any thread may call these, but for `lock` and `close`. Those that return a bool have failed the
 * job if it is false. What has been written is durable when the call returns. */
struct object_store {
    const char *name; /* For messages. It ends in '/', and holds no secret. */

    /* Gives the names in no certain order, without those that the store keeps for itself. */
    bool (*list)(struct object_store *store, struct job *job, object_visitor *visit, void *context);

    /* Replaces `content` with the whole object. One of more than `most` bytes fails the job. `tag`
     * may be NULL. */
    enum object_result (*get)(struct object_store *store, struct job *job, const char *name,
                              size_t most, struct buffer *content, struct object_tag *tag);

    /* Gives zeros for what lies past the object's end, and for what a device cannot read. */
    enum object_result (*read)(struct object_store *store, struct job *job, const char *name,
                               void *data, size_t size, uint64_t offset);

    /* The name must never have been used. */
    bool (*put)(struct object_store *store, struct job *job, const char *name,
                struct bytes content);

    /* Writes the object only if it is still what `tag` says, and then gives its new tag. Unless the
     * result is OBJECT_DONE, it may or may not have been written. */
    enum object_result (*replace)(struct object_store *store, struct job *job, const char *name,
                                  struct bytes content, struct object_tag *tag);

    /* An object that is absent is no error. */
    bool (*remove)(struct object_store *store, struct job *job, const char *name);

    /* Comes before any change, and waits for other writers until they close the store. It only
     * spares them work that would be lost: `replace` is what keeps them apart. */
    bool (*lock)(struct object_store *store, struct job *job);

    /* How many more bytes fit, or UINT64_MAX. */
    uint64_t (*room)(struct object_store *store);

    /* NULL unless each read costs a request. Gives a cache that reads `source` ahead on threads of
     * its own, and does not close it. NULL if the job failed. */
    struct remote *(*read_ahead)(struct job *job, struct remote *source);

    void (*close)(struct object_store *store);
};

#endif
