/* Checks an archive without writing anything: one snapshot, or each of them. */
#include "api/read/transfer.h"

struct testing {
    struct reader_call *call;
    const harc_selection *selection;
};

static void read_snapshot(void *context, int64_t snapshot, struct container_check *check)
{
    const struct testing *testing = context;
    struct reader_call call = *testing->call;
    call.snapshot = snapshot;
    call.check = check;
    struct sink nowhere = {0};
    transfer(&call, testing->selection, TRANSFER_CONTENT,
             (struct flow){.sink = &nowhere, .note_changed = true});
    testing->call->container = call.container;
}

/* A pattern need not match in every snapshot, so with patterns only the selected one is checked. */
void reader_test(struct reader_call *call, const harc_selection *selection)
{
    harc_selection chosen;
    if (!take_struct(call->job, &chosen, sizeof chosen, selection, "harc_selection"))
        return;
    struct testing testing = {call, selection};
    if (reader_container(call) && chosen.pattern_count == 0)
        container_check(call->container, call->job, call->snapshot, CHECK_EVERY_FRAME,
                        read_snapshot, &testing);
    else
        read_snapshot(&testing, call->snapshot, NULL);
    if (call->container)
        container_report_verdict(call->container, call->job);
}

harc_status harc_test(harc_reader *reader, const harc_selection *selection)
{
    struct reader_call call = reader_begin(reader);
    reader_test(&call, selection);
    return reader_end(&call);
}
