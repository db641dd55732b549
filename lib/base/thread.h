/* Threads that a library starts in its host's process. */
#ifndef BASE_THREAD_H
#define BASE_THREAD_H

#include <pthread.h>

/* As pthread_create(), but the thread takes none of the host's signals, nor a real-time priority
 * from its creator. It does inherit its creator's CPU affinity. */
int thread_start_ordinary(pthread_t *thread, void *(*run)(void *context), void *context);

#endif
