/*
 * The benchmark's limit: firmware/westerly.h on pthreads.
 * Usage: limit SIZE PRODUCERS. Each input line "COUNT PAUSE_MS" starts a run, which answers with a line of
 * its CPU time in milliseconds, and the latency of each paced packet in nanoseconds.
 */
#define _GNU_SOURCE
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#ifdef __linux__
#include <linux/futex.h>
#include <sys/syscall.h>
#define WESTERLY_SLEEP(bell, ticket) syscall(SYS_futex, bell, FUTEX_WAIT_PRIVATE, ticket, NULL, NULL, 0)
#define WESTERLY_WAKE(bell) syscall(SYS_futex, bell, FUTEX_WAKE_PRIVATE, INT_MAX, NULL, NULL, 0)
#else
#define WESTERLY_SLEEP(bell, ticket) ((void)(bell), (void)(ticket), usleep(20))
#endif
#include "westerly.h"

enum { CAPACITY = 1 << 20, MOST_PRODUCERS = 64, LARGEST = 4096, MOST_LATENCIES = 1 << 16 };
enum { SENDER, SEQUENCE, SENT_AT };

static struct westerly_buffer buffer;
static struct { _Alignas(128) uint32_t size; long count; double pause_ms; } order;
static struct { _Alignas(128) long received; uint32_t expected[MOST_PRODUCERS], latencies[MOST_LATENCIES]; } tally;

static long long nanoseconds(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return now.tv_sec * 1000000000LL + now.tv_nsec;
}

static void fail(const char *reason) {
  fprintf(stderr, "limit: %s\n", reason);
  exit(1);
}

static void *produce(void *argument) {
  _Alignas(64) uint32_t payload[LARGEST / 4] = {(uint32_t)(uintptr_t)argument};
  struct westerly_producer producer;
  if (westerly_open_producer(&producer, &buffer, payload[SENDER]) != WESTERLY_OK) fail("no place for a producer");
  for (long sent = 0; sent < order.count; sent++) {
    if (order.pause_ms > 0) {
      usleep((useconds_t)(order.pause_ms * (500 + random() % 1000)));
      payload[SENT_AT] = (uint32_t)nanoseconds(CLOCK_MONOTONIC);
    }
    payload[SEQUENCE] = (uint32_t)sent;
    if (westerly_put(&producer, payload, order.size, 0, true) != WESTERLY_OK) fail("a put failed");
  }
  westerly_close_producer(&producer);
  return NULL;
}

static void check(void *context, uint16_t type, const void *payload, uint32_t length) {
  const uint32_t *words = payload;
  (void)context, (void)type;
  if (length != order.size || words[SEQUENCE] != tally.expected[words[SENDER]]++) fail("a packet is out of order");
  if (order.pause_ms > 0)
    tally.latencies[tally.received % MOST_LATENCIES] = (uint32_t)nanoseconds(CLOCK_MONOTONIC) - words[SENT_AT];
  tally.received++;
}

/* As the JavaScript consumer does: after a drain it leaves the producers' cache lines alone for a moment. */
static void back_off(void) {
  for (long long until = nanoseconds(CLOCK_MONOTONIC) + 25000; nanoseconds(CLOCK_MONOTONIC) < until;) {}
}

static void run(int producers) {
  pthread_t threads[MOST_PRODUCERS];
  long long cpu = nanoseconds(CLOCK_PROCESS_CPUTIME_ID);
  tally.received = 0;
  for (int id = 0; id < producers; id++) {
    tally.expected[id] = 0;
    if (pthread_create(&threads[id], NULL, produce, (void *)(uintptr_t)id) != 0) fail("cannot start a thread");
  }
  while (tally.received < order.count * producers) {
    westerly_wait(&buffer);
    if (westerly_drain(&buffer, check, NULL) != WESTERLY_OK) fail("the buffer is damaged");
    if (order.pause_ms == 0 && buffer.control[WESTERLY_W_TAIL_] - buffer.control[WESTERLY_W_HEAD_] < 32768) back_off();
  }
  for (int id = 0; id < producers; id++) pthread_join(threads[id], NULL);
  printf("%f", (nanoseconds(CLOCK_PROCESS_CPUTIME_ID) - cpu) / 1e6);
  for (long at = 0; order.pause_ms > 0 && at < tally.received && at < MOST_LATENCIES; at++)
    printf(" %u", tally.latencies[at]);
  printf("\n");
  fflush(stdout);
}

int main(int count, char **arguments) {
  if (count != 3) fail("usage: limit SIZE PRODUCERS");
  order.size = (uint32_t)atoi(arguments[1]);
  int producers = atoi(arguments[2]);
  if (order.size < 12 || order.size > LARGEST || producers < 1 || producers > MOST_PRODUCERS) fail("out of range");
  void *memory = aligned_alloc(64, westerly_byte_length(CAPACITY, 256));
  if (!memory || westerly_create(&buffer, memory, CAPACITY, 256) || westerly_open_consumer(&buffer, MOST_PRODUCERS))
    fail("cannot make the buffer");
  while (scanf("%ld %lf", &order.count, &order.pause_ms) == 2) run(producers);
  return 0;
}
