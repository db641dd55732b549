/* From Linux 6.12, a thread that wakes takes the core at once only from one with a longer time
 * slice. */
#include "daemon/threads/priority.h"

#include <sched.h>
#include <stdint.h>

#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { NICER = 10, SHORT_SLICE_NS = 100000, LONG_SLICE_NS = 10000000 };

/* sched_setattr(2) has neither a wrapper nor a header of its own. */
struct attributes {
    uint32_t size, policy;
    uint64_t flags;
    int32_t nice;
    uint32_t priority;
    uint64_t slice, deadline, period;
};

static void set(uint32_t policy, int nicer, uint64_t slice)
{
    struct attributes attributes = {sizeof attributes, policy,
                                    .nice = getpriority(PRIO_PROCESS, 0) + nicer, .slice = slice};

    syscall(SYS_sched_setattr, 0, &attributes, 0);
}

/* An operator may have chosen a real-time policy, which is better still. */
void priority_raise(void)
{
    if (sched_getscheduler(0) == SCHED_OTHER)
        set(SCHED_OTHER, 0, SHORT_SLICE_NS);
}

void priority_lower(void)
{
    set(SCHED_BATCH, NICER, LONG_SLICE_NS);
}
