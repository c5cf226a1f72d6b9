/* How much parity an archive has, as the last parity frame of each snapshot tells. */
#include "formats/harc/parity/summary.h"

#include "base/wire.h"

/* No earlier span of a snapshot has less parity than its last. */
void parity_summary_add(struct parity_summary *summary, const struct span *span)
{
    const uint64_t burst = span ? span_longest_burst(span) : 0;
    if (summary->snapshots == 0 || burst < summary->burst)
        summary->burst = burst;
    summary->snapshots++;
    summary->bytes += span ? span->earlier_parity + span_pair_parts(span).end : 0;
    summary->percent = span ? span->percent : 0;
}

bool span_read_last(struct span *span, const struct input *input, struct job *job, uint64_t end)
{
    if (end < TRAILER_SIZE + SIZE_FIELD_SIZE)
        return false;
    const uint64_t trailer_offset = end - TRAILER_SIZE;
    uint8_t bytes[FRAME_HEADER_SIZE + MAX_DESCRIPTOR_SIZE];
    size_t got;
    if (!input_read_whole(input, job, bytes, SIZE_FIELD_SIZE, trailer_offset - SIZE_FIELD_SIZE))
        return false;
    const uint64_t size = load_le(bytes, SIZE_FIELD_SIZE);
    if (size <= FRAME_HEADER_SIZE || size > trailer_offset || size > MAX_PAIR_SIZE ||
        !input_read_at(input, job, bytes, sizeof bytes, trailer_offset - size, &got, true))
        return false;
    struct frame frame;
    return got > FRAME_HEADER_SIZE && frame_parse(&frame, bytes) &&
           span_parse(span, &frame, bytes + FRAME_HEADER_SIZE, got - FRAME_HEADER_SIZE) &&
           span->is_last && span_reach(span) == end;
}

void parity_summary_add_frame(struct parity_summary *summary, const struct frame *frame,
                              const uint8_t *payload)
{
    struct span span;
    if (span_parse(&span, frame, payload, frame->stored) && span.is_last &&
        frame->offset != span.pair_offset)
        parity_summary_add(summary, &span);
}
