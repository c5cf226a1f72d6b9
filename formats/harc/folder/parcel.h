/* Each file of a folder is a parcel: a signature, one frame, its parity and a trailer. So it is
 * healed as any archive is, without a key. */
#ifndef HARC_FOLDER_PARCEL_H
#define HARC_FOLDER_PARCEL_H

#include "base/bytes.h"
#include "formats/harc/fields/frame.h"
#include "formats/harc/parity/summary.h"

enum { PARCEL_PAYLOAD_AT = SIGNATURE_SIZE + FRAME_HEADER_SIZE, LARGEST_PARCEL = 2 * MAX_FRAME };

/* Empties the buffer but for room for the start. The caller appends the payload. */
void parcel_begin(struct buffer *parcel);

struct parcel_parity {
    uint32_t percent;
    bool is_strong; /* As after parity_writer_strengthen(). */
};

/* The payload must not exceed MAX_FRAME. False if memory runs out. */
bool parcel_finish(struct buffer *parcel, enum frame_type type, uint64_t id,
                   struct parcel_parity parity);

enum parcel_state { PARCEL_WHOLE, PARCEL_HEALED, PARCEL_DAMAGED };

struct parcel {
    enum parcel_state state;
    struct frame frame;   /* Its type is 0 if its header is lost. */
    struct bytes payload; /* As much of it as there is. */
    struct parity_summary parity;
};

/* Checks the bytes of a file, and heals them where it can. It reports no damage. False if the job
 * failed, as it does for a parcel of a later version. `id` is NULL if the parcel's is not known. */
bool parcel_open(struct parcel *parcel, struct job *job, const char *name, struct buffer *bytes,
                 const uint64_t *id);

#endif
