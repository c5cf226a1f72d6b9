/* Tells whether an archive can take one more snapshot, and where. */
#include "formats/harc/index/container.h"
#include "formats/harc/index/healing.h"
#include "formats/harc/parity/healed_view.h"
#include "formats/harc/write.h"

static bool check_keys(const struct archive *archive, struct job *job,
                       const harc_write_options *options)
{
    const char *name = archive->input->name;
    if (!archive->seal && options_ask_for_encryption(options))
        return job_fail(job, HARC_INVALID, name,
                        "is not encrypted, and a snapshot cannot be on its own: 'harc repair' "
                        "writes an encrypted copy with all its snapshots");
    if (archive->seal && (options->flags & (HARC_WRITE_DECRYPT | HARC_WRITE_REPRODUCIBLE)))
        return job_fail(job, HARC_INVALID, name,
                        "is encrypted, so its snapshots can be neither plain nor reproducible");
    if (!archive->seal || options->recipient_count == 0)
        return true;
    if (!seal_may_be_for(archive->seal, job, options, archive->options))
        return job_fail(
            job, HARC_INVALID, name,
            "was not made for these recipients, and a snapshot cannot have its own: name "
            "none, or let 'harc repair' write a copy for them");
    if (options->recipient_count > 1)
        job_note(job, name, "keeps the key and the recipients that it was made with");
    return true;
}

static bool check_ending(struct container *container, struct job *job)
{
    const struct archive *archive = &container->archive;
    struct index *index = container_open_index(container, job, 0, 0);
    const bool has_table = index && !index->rows.is_salvaged;
    index_free(index);
    const bool is_in_place = healed_view_is_in_place(archive->input);
    if (!has_table || !is_in_place || !archive->signature_is_valid)
        return job_fail(job, HARC_DAMAGED, archive->input->name,
                        "is too damaged to add to: repair the archive first");
    if (history_at(&container->history, 0)->number >= MAX_SNAPSHOT_NUMBER)
        return job_fail(job, HARC_OVER_LIMIT, archive->input->name,
                        "has used up the numbers for snapshots");
    return true;
}

static bool check_first_snapshot(struct job *job, const char *name,
                                 const harc_write_options *options)
{
    harc_read_options reading;
    if (!take_struct(job, &reading, sizeof reading, options->read_options, "harc_read_options"))
        return false;
    if (options_required_key(&reading) && !options_ask_for_encryption(options))
        return job_fail(job, HARC_INVALID, name,
                        "does not exist yet, and would not be encrypted: name its recipient too");
    return true;
}

bool container_check_addition(struct container *container, struct job *job, const char *name,
                              const harc_write_options *options)
{
    if (!container)
        return check_first_snapshot(job, name, options);
    if (!check_keys(&container->archive, job, options))
        return false;
    return container->history.count == 0 || check_ending(container, job);
}

/* A power cut may spoil the sector that holds the signature while that is rewritten. */
bool container_is_safe_in_place(struct container *container, struct job *job)
{
    struct parity_summary parity = {0};
    if (!signature_is_streamed(&container->archive.signature))
        return true;
    healing_measure_snapshot(&container->archive, job, history_at(&container->history, 0), &parity);
    return parity.burst >= SECTOR_SIZE;
}

uint64_t container_next_offset(const struct container *container)
{
    return next_sector(history_at(&container->history, 0)->end);
}

bool container_restore_signature(const struct container *container, struct output *output)
{
    uint8_t bytes[SIGNATURE_SIZE];
    signature_pack(&container->archive.signature, bytes);
    return !signature_is_streamed(&container->archive.signature) ||
           output_replace_start(output, bytes, sizeof bytes);
}
