/* An archive that is being written, of any format. */
#ifndef API_WRITER_H
#define API_WRITER_H

#include "api/backup/append.h"
#include "api/backup/gone_paths.h"
#include "api/write/folder_target.h"
#include "api/write/protection.h"
#include "base/shard_label.h"
#include "pipeline/editor.h"
#include "pipeline/pipeline.h"
#include "pipeline/queue.h"

struct harc_writer {
    struct job job;
    harc_write_options options;
    struct append append;
    struct folder_target folder;
    struct target *target;
    uint64_t replaced_history; /* As find_replaced_history() gives it. Only a repair may go on. */
    struct editor editor;
    struct privacy privacy;
    struct flow flow;
    struct sink nowhere;               /* That of a dry run for a new archive. */
    struct snapshot_writer *container; /* NULL for another format. */
    bool is_encrypted;
    struct queue queue;
    struct buffer archive_path; /* Where a walk might meet the archive. Empty if nowhere. */
    struct buffer omissions;    /* Of the last walk. */
    struct gone_paths gone_paths;
    struct shard_label shard;
    bool has_input; /* The sink has been given something. */
    bool has_walked;
    bool is_copy; /* Its bytes are all written, and did not come from the sink. */
    bool finished;
    harc_snapshot snapshot; /* That was written. Its number is 0 if there is none to tell of. */
};

/* Gives a harc archive its sink, unless it has one. False if the job failed. */
bool writer_open_sink(harc_writer *writer);

/* Writes the entries that came from memory. False if the job failed, or if no more may be added. */
bool writer_prepare_input(harc_writer *writer);

#endif
