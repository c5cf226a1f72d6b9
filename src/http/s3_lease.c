/* Takes, renews and gives up the lease, and tries the store's conditions on it. */
#include "http/s3_lease.h"

#include "base/hash.h"
#include "io/fdio.h"
#include "os/thread.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#define LEASE_START "harc is writing here: "

enum { LOOK_MILLISECONDS = 250, RENEWALS_IN_TIMEOUT = 5, LARGEST_LEASE = 1 << 10 };

struct lease_text {
    char text[sizeof LEASE_START + 17];
};

/* No two are alike, so neither are their tags. */
static struct bytes fresh_content(struct lease_text *lease)
{
    snprintf(lease->text, sizeof lease->text, LEASE_START "%016" PRIx64 "\n", random_seed());
    return (struct bytes){(const uint8_t *)lease->text, sizeof lease->text - 1};
}

static enum object_result write_lease(struct s3_client *client, struct job *job,
                                      struct object_tag *tag)
{
    struct lease_text text;
    return s3_replace(client, job, LEASE_NAME, fresh_content(&text), tag);
}

static bool look_at_lease(struct s3_client *client, struct job *job, struct object_tag *tag)
{
    struct buffer content = {0};
    if (s3_get(client, job, LEASE_NAME, LARGEST_LEASE, &content, tag) == OBJECT_DONE &&
        (content.size < strlen(LEASE_START) ||
         memcmp(content.data, LEASE_START, strlen(LEASE_START)) != 0))
        job_report_failure(job, HARC_NOT_ARCHIVE, buffer_text(&client->server.name),
                           "holds an object named " LEASE_NAME " that is not harc's");
    buffer_free(&content);
    return !job_failed(job);
}

/* Leaves the tag empty if the lease was given up, or else at that of one that has lapsed. */
static bool await_turn(struct s3_client *client, struct job *job, struct object_tag *tag)
{
    const uint64_t timeout = (uint64_t)client->server.timeout_seconds * 1000;
    struct object_tag seen = {0};
    uint64_t since = 0;
    while (look_at_lease(client, job, tag) && *tag->text) {
        if (strcmp(seen.text, tag->text) != 0)
            since = milliseconds_now();
        else if (milliseconds_now() - since > timeout)
            break;
        seen = *tag;
        poll(NULL, 0, LOOK_MILLISECONDS);
    }
    return !job_failed(job);
}

static bool check_refusal(struct s3_lease *lease, struct job *job, struct object_tag wrong)
{
    const char *header = *wrong.text ? "If-Match" : "If-None-Match";
    struct lease_text text;
    const enum object_result result =
        s3_put_if(lease->client, job, LEASE_NAME, fresh_content(&text), &wrong);
    if (result != OBJECT_DONE)
        return result == OBJECT_CHANGED;
    return job_fail(job, HARC_UNSUPPORTED, buffer_text(&lease->client->server.name),
                    "the store ignores %s, so two writers could destroy each other's snapshots: "
                    "write to a folder, and copy that there",
                    header);
}

static void *renew(void *argument)
{
    struct s3_lease *lease = argument;
    const int pause = (int)lease->client->server.timeout_seconds * 1000 / RENEWALS_IN_TIMEOUT;
    struct pollfd wake = {.fd = lease->wake[0], .events = POLLIN};
    while (!lease->is_lost && poll(&wake, 1, pause) == 0)
        lease->is_lost =
            write_lease(lease->client, &lease->renewal.job, &lease->tag) != OBJECT_DONE;
    return NULL;
}

static bool start_renewing(struct s3_lease *lease, struct job *job)
{
    const char *name = buffer_text(&lease->client->server.name);
    if (pipe2(lease->wake, O_CLOEXEC) != 0)
        return job_fail_errno(job, errno, name, "lock");
    const int error = thread_start_without_signals(&lease->thread, renew, lease);
    lease->has_thread = error == 0;
    if (lease->has_thread)
        return true;
    fd_drop(lease->wake[0]);
    fd_drop(lease->wake[1]);
    return job_fail_errno(job, error, name, "lock");
}

bool s3_lease_take(struct s3_lease *lease, struct s3_client *client, struct job *job)
{
    enum object_result result = write_lease(client, job, &lease->tag);
    if (result == OBJECT_CHANGED)
        job_note(job, buffer_text(&client->server.name),
                 "another harc is changing it, or was cut short: waiting for that to end");
    for (unsigned refusals = 0; result == OBJECT_CHANGED && await_turn(client, job, &lease->tag);
         refusals++) {
        if (refusals > client->server.retries + RENEWALS_IN_TIMEOUT)
            return job_fail(job, HARC_CHANGED, buffer_text(&client->server.name),
                            "cannot lock: the store refuses the condition each time");
        result = write_lease(client, job, &lease->tag);
    }
    if (result != OBJECT_DONE)
        return false;
    lease->client = client;
    side_job_init(&lease->renewal);
    if (!check_refusal(lease, job, (struct object_tag){""}))
        return false;
    if (!check_refusal(lease, job, (struct object_tag){"\"00000000000000000000000000000000\""}))
        return false;
    return start_renewing(lease, job);
}

/* If this fails, the lease lapses. */
void s3_lease_give_up(struct s3_lease *lease)
{
    if (!lease->client)
        return;
    if (lease->has_thread) {
        (void)fd_write(lease->wake[1], "", 1);
        pthread_join(lease->thread, NULL);
        fd_drop(lease->wake[0]);
        fd_drop(lease->wake[1]);
    }
    lease->client->server.retries = 0;
    if (!lease->is_lost)
        (void)s3_remove(lease->client, &lease->renewal.job, LEASE_NAME);
    job_destroy(&lease->renewal.job);
}
