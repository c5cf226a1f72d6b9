/* Plans how a tree is made equal to an archive, from what a comparison finds. Above all it decides
 * what may be deleted: where it cannot know, a thing stays. A failure is the job's. */
#ifndef DISK_MIRROR_MIRROR_H
#define DISK_MIRROR_MIRROR_H

#include "disk/mirror/changes.h"
#include "disk/mirror/coverage.h"
#include "disk/walk/choice.h"

/* Why something that is not in the archive stays, where the user should hear of it. */
enum doubt { DOUBT_UNRECORDED, DOUBT_UNREAD, DOUBT_MIXED, DOUBT_FILE_SYSTEM, DOUBTS };

struct doubted {
    uint64_t count;
    const char *first;
};

struct mirror {
    struct job *job;
    const harc_extract_options *options;
    size_t strip_components;
    /* The selection's excludes also spare the places on disk that they name, as in a walk. */
    harc_walk_options walk;
    struct disk_excludes places;
    struct change_list changes;
    struct coverage coverage; /* Admission fills it, and commits all the rest. */
    struct table identities;
    struct table displaced;     /* Paths at which a folder stands where the entry is none. */
    struct table folder_owners; /* For each folder on disk, how many of the archive's go there. */
    struct buffer archive_path; /* Of the entry that stands for the archive itself, if any. */
    struct identity volume_folder;
    struct buffer volume_stem; /* What the names of a split archive's parts begin with. */
    struct doubted doubted[DOUBTS];

    /* Of the folder that is being searched. */
    struct cover cover;
    enum doubt doubt; /* DOUBTS if there is none. */
    uint64_t file_system;
    bool holds_volumes;
};

/* The options, and what the selection points to, must outlive it. It may not be moved. */
void mirror_init(struct mirror *mirror, struct job *job, const harc_extract_options *options,
                 const harc_selection *selection);
void mirror_free(struct mirror *mirror);

/* The archive that is read is neither deleted nor replaced. `path` may be NULL, and `fd` -1. */
void mirror_spare_archive(struct mirror *mirror, const char *path, int fd);

/* For admission: a folder of the archive that has this place on disk. */
void mirror_add_folder(struct mirror *mirror, const char *on_disk);

/* For commits: a whole entry, what has its name or NULL, and how that differs or 0. */
void mirror_add_entry(struct mirror *mirror, const harc_entry *entry, const struct stat *found,
                      harc_change change);

/* The rest serve the search for extras, which follows the last commit. Of two paths the first is as
 * the archive would have it. */

/* Whether the folder on disk must make way for an entry of another type. */
bool mirror_displaces(const struct mirror *mirror, const char *on_disk);

/* Turns to a folder, and says whether to go through its listing. */
bool mirror_enter(struct mirror *mirror, struct dir_handle *dir, const char *path,
                  const char *on_disk, struct listing *listing);

/* For a name in that folder which no entry has. Says whether it is a folder to search in turn. */
bool mirror_take_extra(struct mirror *mirror, struct dir_handle *dir, const char *path,
                       const char *on_disk, bool is_selected);

/* Reports what stays for a doubt, tells the changes, and unless it is a dry run, deletes. `dir` is
 * NULL if there is no tree yet. */
void mirror_finish(struct mirror *mirror, struct dir_handle *dir);

#endif
