/* Fills in a member's entry: from libarchive's, from Windows' terms, or else with defaults. */
#ifndef FOREIGN_READ_IMPORT_H
#define FOREIGN_READ_IMPORT_H

#include "formats/foreign/read/common/reader.h"

#include <archive_entry.h>

enum { WINDOWS_READ_ONLY = 0x01, WINDOWS_FOLDER = 0x10 };

/* Fills in the reader's member, except for xattrs and ACLs. Without `may_be_link`, a hard link
 * comes as a file of its own. */
void import_entry(struct reader *reader, struct archive_entry *header, bool may_be_link);

/* Makes the member a file of that size, whatever its header called it. */
void import_as_file(struct reader *reader, uint64_t size);

/* Converts the member's path and link from the user's charset, if one was given. A name that is
 * `stated_as_utf8`, and is valid so, stays. */
void import_convert_names(struct reader *reader, bool stated_as_utf8);

/* An owner's id, or nobody's if it does not fit. */
uint32_t import_id(int64_t id);

uint32_t process_umask(void);

/* Sets the mode that the umask gives an entry of this type. Windows does not mean a folder's
 * read-only attribute to forbid writing, so that is ignored. */
void set_default_mode(const struct reader *reader, harc_entry *entry, bool read_only);

/* What a zip or a 7z says of a member's type and mode. */
struct attributes {
    uint32_t unix_mode; /* With the type, as in stat. 0 if there is none. */
    bool read_only;
    bool is_folder; /* By the name, or by any attribute other than the mode. */
    bool has_data;
};

/* A member with data is a file, or a symlink whose target is that data. These formats have no FIFOs
 * or devices: such a mode is that of the pipe or disk that the content was read from. */
void set_type_and_mode(struct reader *reader, struct attributes attributes);

/* Reads a symlink's target from its content. If that is too long for one, or is lost, the member
 * gets a fault and no target. */
void read_link_target(struct reader *reader);

/* `ticks` are Windows' steps of 100 ns since 1601. */
void set_windows_time(harc_entry *entry, uint64_t ticks);

/* Gives the entry the time of the archive's own file, or else the present. */
void take_archive_time(const struct reader *reader, harc_entry *entry);

/* Takes from the entry's mode the rights of those who may not read the archive's own file. */
void hide_like_archive(const struct reader *reader, harc_entry *entry);

/* The archive's file name without its folder, in the reader's arena, or NULL if it has none. */
char *archive_file_name(struct reader *reader);

/* As 7-Zip does, names a member after the archive: "dump" for "dump.7z". */
const char *default_member_name(struct reader *reader);

/* 0 for a mode with a type that Unix lacks, such as the 0xFFFF that stands for "unknown". */
uint32_t mode_if_known(uint32_t mode);

#endif
