/* Turns a snapshot's number or date into a number. */
#include "cli/job/find_snapshot.h"

#include "cli/args/date.h"
#include "cli/job/infile.h"
#include "cli/output/message.h"

struct date_search {
    int64_t limit;
    uint64_t found; /* The last snapshot so far that is no later than the limit, or 0. */
};

static int consider(void *context, const harc_snapshot *snapshot)
{
    struct date_search *search = context;
    const uint64_t time_flags = HARC_SNAPSHOT_HAS_TIME | HARC_SNAPSHOT_WRONG_CLOCK;
    if ((snapshot->flags & time_flags) == HARC_SNAPSHOT_HAS_TIME && snapshot->time <= search->limit)
        search->found = snapshot->number;
    return 0;
}

harc_status find_snapshot(harc_reader *reader, const char *archive, const char *word,
                          int64_t *number)
{
    struct snapshot_choice choice;
    if (!snapshot_choice_parse(&choice, word)) {
        say(NULL, "'%s' names no snapshot", word);
        say_more("Give its number from 1, or -2 for the last but one, or a date: 2026-03-31,");
        say_more("'2026-03-31 18:00', or \"$(date -d 'last tuesday' +%%F)\".");
        return HARC_INVALID;
    }
    if (choice.naming == SNAPSHOT_BY_NUMBER) {
        *number = choice.value;
        return HARC_OK;
    }
    if (infile_is_pipe(archive)) {
        say(infile_name(archive),
            "a pipe cannot be searched for a date: give the snapshot's number");
        return HARC_INVALID;
    }
    struct date_search search = {.limit = choice.value};
    const harc_status status = harc_list_snapshots(reader, consider, &search);
    if (status > HARC_PARTIAL)
        return status;
    if (search.found == 0) {
        say(infile_name(archive), "no snapshot is known to be from %s or before", word);
        say_more("'harc snapshots' lists them.");
        return HARC_NOT_FOUND;
    }
    /* The watch has counted any problem, and makes the exit status show it. */
    *number = (int64_t)search.found;
    return HARC_OK;
}
