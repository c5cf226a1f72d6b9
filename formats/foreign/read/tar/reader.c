/* The checks on a tar that libarchive omits. */
#include "formats/foreign/read/tar/reader.h"

#include "base/entry.h"
#include "formats/foreign/pax.h"

static bool met_zeros(const struct feed *feed, size_t size)
{
    return feed->watched_size >= size && bytes_are_zero(feed->watched, size);
}

/* libarchive reads "-1.25" as -1 + 0.25. */
static void correct_time(const struct feed *feed, struct archive_entry *header)
{
    const long fraction = archive_entry_mtime_nsec(header);
    const time_t seconds = archive_entry_mtime(header);
    if (fraction > 0 &&
        (seconds < 0 || (seconds == 0 && pax_find_mtime(feed->watched, feed->watched_size, "-"))))
        archive_entry_set_mtime(header, seconds - 1, NANOSECONDS - fraction);
}

void tar_check_header(struct handle *handle, struct archive_entry *header, bool after_damage)
{
    const struct feed *feed = &handle->feed;
    if (!after_damage && met_zeros(feed, TAR_BLOCK))
        job_problem(handle->job, HARC_DAMAGED, handle->name,
                    "members follow the zeros at byte %ju that should end the tar: it is damaged "
                    "there, or is several tars joined; reading goes on",
                    (uintmax_t)feed->watched_at);
    correct_time(feed, header);
}

bool tar_met_end_marker(const struct handle *handle)
{
    return met_zeros(&handle->feed, TAR_END_MARKER);
}

bool tar_ended_well(const struct handle *handle)
{
    const struct feed *feed = &handle->feed;
    if (tar_met_end_marker(handle))
        return feed->content_end <= feed->watched_at;
    /* A header that is no member's, such as a volume label, may come before the marker. */
    return !handle->stopped && feed->watched_size >= TAR_BLOCK &&
           feed->input->position - feed->content_end >= TAR_END_MARKER;
}
