/* Reads from disk what a walk has planned: content, xattrs and ACLs. */
#ifndef DISK_WALK_LOAD_H
#define DISK_WALK_LOAD_H

#include "base/batch.h"
#include "disk/node.h"
#include "disk/walk/tree.h"

/* What the workers of one walk share. */
struct loader {
    struct job *job;
    const struct walk_plan *plan;
};

enum held_state {
    HELD_READABLE,
    HELD_CUT, /* The file ended early. */
    HELD_LOST
};

/* A file of several pieces, which stays open so that it can be renamed or removed meanwhile.
 * load_check_piece() frees it with its last piece. */
struct held_file {
    int fd;
    _Atomic enum held_state state; /* As the pieces that have been checked show it. */
    uint64_t end;                  /* For HELD_CUT. */
};

/* What is left to read of an item once it is planned. */
enum load_step {
    LOAD_NOTHING,
    LOAD_XATTRS,
    LOAD_FILE,  /* The content of a file of one piece, and its xattrs. */
    LOAD_PIECE, /* A piece of a held file. */
    /* Planning has failed already. The item is lost only when it is loaded, because a sink keeps no
     * record of one that is lost before its admission. */
    LOAD_OPEN_FAILED,
    LOAD_FAILURE_REPORTED
};

/* An item's source_data. */
struct origin {
    struct visit visit;
    enum load_step step;
    int error;                /* The errno for LOAD_OPEN_FAILED, or of reading a piece. */
    struct held_file *held;   /* For LOAD_PIECE. */
    size_t bytes_read;        /* Of such a piece. */
    struct first_name *first; /* NULL unless the file has several names. */
};

/* Opens the item's file. Returns -1, with errno set, if that fails. */
int load_open(const struct loader *loader, struct dir_handle *dir, struct item *item);

/* What cannot be read of them is reported. */
void load_xattrs(const struct loader *loader, const struct node *node, struct batch *batch,
                 struct item *item);

/* On any worker. */
void load_item(const struct loader *loader, struct dir_handle *dir, struct batch *batch,
               struct item *item);

/* For each item with LOAD_PIECE, in order, after its load: ends or loses the piece if it or an
 * earlier one could not be read whole. */
void load_check_piece(const struct loader *loader, struct batch *batch, struct item *item);

/* NULL is fine. */
void held_file_free(struct held_file *held);

#endif
