/* Keeps the event loop from waiting for a core, without any privilege. Each is for the calling
 * thread, and does nothing where the kernel cannot. */
#ifndef DAEMON_THREADS_PRIORITY_H
#define DAEMON_THREADS_PRIORITY_H

void priority_raise(void);
void priority_lower(void);

#endif
