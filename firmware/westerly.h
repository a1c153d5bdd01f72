/*
 * Westerly's packet buffer in C11: the same memory and the same algorithm as src/core/packet, so C and
 * JavaScript threads can share one buffer. docs/algorithm.md explains both. Reject mode only.
 *
 * It needs no C library and no 64-bit atomic, and it read-modify-writes only aligned 32-bit words.
 * The target must be little-endian. Names that end in _ are not for users.
 *
 * To sleep rather than spin, define these before including it:
 *   WESTERLY_SLEEP(bell, ticket)  returns once the word at `bell` may no longer equal `ticket`
 *   WESTERLY_WAKE(bell)           wakes all who sleep on that word
 */
#ifndef WESTERLY_H
#define WESTERLY_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifndef WESTERLY_SLEEP
#define WESTERLY_SLEEP(bell, ticket) ((void)(bell), (void)(ticket))
#endif
#ifndef WESTERLY_WAKE
#define WESTERLY_WAKE(bell) ((void)(bell))
#endif

enum westerly_status {
  WESTERLY_OK,
  WESTERLY_FULL,      /* no room, or no free place for a producer or consumer */
  WESTERLY_TOO_LARGE, /* longer than max_payload */
  WESTERLY_CLOSED,
  WESTERLY_INVALID, /* not a reject-mode buffer of this layout version, or a bad argument */
  WESTERLY_DAMAGED
};

/* ---- Layout, as in src/core/packet/layout.ts and span.ts ---- */

#define WESTERLY_MAGIC_ 0x46425057u
#define WESTERLY_VERSION_ 1u

enum { /* control words */
  WESTERLY_W_MAGIC_ = 0, WESTERLY_W_VERSION_ = 1, WESTERLY_W_CAPACITY_ = 2, WESTERLY_W_OVERWRITE_ = 3,
  WESTERLY_W_MAX_PRODUCERS_ = 4, WESTERLY_W_DATA_BELL_ = 16, WESTERLY_W_ROOM_BELL_ = 17, WESTERLY_W_TAIL_ = 32,
  WESTERLY_W_HEAD_ = 64, WESTERLY_W_PEAK_ = 67, WESTERLY_W_CONSUMER_ = 96, WESTERLY_W_PROGRESS_ = 98,
  WESTERLY_W_DELIVERED_ = 102, WESTERLY_W_REFUSED_ = 112, WESTERLY_CONTROL_WORDS_ = 128
};
enum { WESTERLY_SLOT_OWNER_, WESTERLY_SLOT_THREAD_, WESTERLY_SLOT_NOTE_, WESTERLY_SLOT_OPEN_, WESTERLY_SLOT_WORDS_ = 16 };
enum { WESTERLY_UNMARKED_, WESTERLY_OPEN_, WESTERLY_PADDING_, WESTERLY_READY_, WESTERLY_FOLLOWER_, WESTERLY_WAITED_ = 0x80 };

typedef _Atomic uint32_t westerly_word;

struct westerly_buffer {
  westerly_word *control;
  uint8_t *marks;
  uint32_t *data;
  uint32_t capacity_words, lap, lap_bits, max_producers, max_payload;
};

struct westerly_producer {
  const struct westerly_buffer *buffer;
  westerly_word *slot;
  uint32_t writer;       /* the slot's number plus one */
  uint32_t guess, limit; /* the grant: room that was free when the head was last read */
};

struct westerly_reservation {
  void *payload; /* 8-byte aligned */
  uint32_t cursor;
};

static inline size_t westerly_data_offset_(uint32_t capacity, uint32_t max_producers) {
  return (WESTERLY_CONTROL_WORDS_ + max_producers * WESTERLY_SLOT_WORDS_) * 4u + (capacity / 8 + 63) / 64 * 64;
}

static inline bool westerly_is_geometry_(uint32_t capacity, uint32_t max_producers) {
  return capacity >= 32 && capacity <= 1u << 30 && capacity % 8 == 0 && max_producers - 1 < 4096;
}

static inline size_t westerly_byte_length(uint32_t capacity, uint32_t max_producers) {
  return westerly_data_offset_(capacity, max_producers) + capacity;
}

/* Opens the buffer at `memory`, which is 8-byte aligned. */
static inline enum westerly_status westerly_attach(struct westerly_buffer *buffer, void *memory) {
  westerly_word *control = (westerly_word *)memory;
  if (control[WESTERLY_W_MAGIC_] != WESTERLY_MAGIC_ || control[WESTERLY_W_VERSION_] != WESTERLY_VERSION_ ||
      control[WESTERLY_W_OVERWRITE_] != 0)
    return WESTERLY_INVALID;
  uint32_t capacity = control[WESTERLY_W_CAPACITY_], max_producers = control[WESTERLY_W_MAX_PRODUCERS_];
  if (!westerly_is_geometry_(capacity, max_producers)) return WESTERLY_DAMAGED;
  buffer->control = control;
  buffer->marks = (uint8_t *)memory + westerly_data_offset_(0, max_producers);
  buffer->data = (uint32_t *)memory + westerly_data_offset_(capacity, max_producers) / 4;
  buffer->capacity_words = capacity / 4;
  buffer->max_producers = max_producers;
  buffer->max_payload = capacity / 16 * 8 - 8;
  for (buffer->lap_bits = 0; 1u << buffer->lap_bits < buffer->capacity_words;) buffer->lap_bits++;
  buffer->lap = 1u << buffer->lap_bits;
  return WESTERLY_OK;
}

/* Without a C library. The stores are volatile so that the compiler cannot turn the loops into calls. */
static inline void westerly_zero_(uint8_t *target, size_t length) {
#if __STDC_HOSTED__
  __builtin_memset(target, 0, length);
#else
  for (volatile uint8_t *at = target; length > 0; length--) *at++ = 0;
#endif
}

static inline void westerly_copy_(void *target, const void *source, size_t length) {
#if __STDC_HOSTED__
  if (length > 0) __builtin_memcpy(target, source, length);
#else
  typedef uint32_t __attribute__((may_alias)) any_word;
  size_t at = 0;
  if ((uintptr_t)source % 4 == 0)
    for (; at + 4 <= length; at += 4) ((volatile any_word *)target)[at / 4] = ((const any_word *)source)[at / 4];
  for (; at < length; at++) ((volatile uint8_t *)target)[at] = ((const uint8_t *)source)[at];
#endif
}

/* Lays an empty buffer in `westerly_byte_length` bytes at `memory`, which may be dirty. */
static inline enum westerly_status westerly_create(struct westerly_buffer *buffer, void *memory, uint32_t capacity,
                                                   uint32_t max_producers) {
  if (!westerly_is_geometry_(capacity, max_producers)) return WESTERLY_INVALID;
  westerly_word *control = (westerly_word *)memory;
  westerly_zero_((uint8_t *)memory, westerly_data_offset_(capacity, max_producers));
  control[WESTERLY_W_CAPACITY_] = capacity;
  control[WESTERLY_W_MAX_PRODUCERS_] = max_producers;
  control[WESTERLY_W_VERSION_] = WESTERLY_VERSION_;
  control[WESTERLY_W_MAGIC_] = WESTERLY_MAGIC_;
  return westerly_attach(buffer, memory);
}

/* ---- Cursors, marks, bells and counters ---- */

static inline uint32_t westerly_span_words_(uint32_t length) { return (length + 15) / 8 * 2; }

static inline uint32_t westerly_index_(const struct westerly_buffer *b, uint32_t cursor) {
  return cursor & (b->lap - 1);
}

static inline uint32_t westerly_advance_(const struct westerly_buffer *b, uint32_t cursor, uint32_t words) {
  return westerly_index_(b, cursor) + words == b->capacity_words ? (cursor | (b->lap - 1)) + 1 : cursor + words;
}

static inline _Atomic uint8_t *westerly_mark_(const struct westerly_buffer *b, uint32_t cursor) {
  return (_Atomic uint8_t *)&b->marks[westerly_index_(b, cursor) / 2];
}

static inline uint8_t westerly_lap_tag_(const struct westerly_buffer *b, uint32_t cursor) {
  return (uint8_t)((cursor >> b->lap_bits & 15) << 3);
}

static inline uint32_t westerly_hash_(uint32_t length, uint32_t type) { return (length + type + 1) * 0x9e3779b1u >> 17; }

static inline uint32_t westerly_arm_(westerly_word *bell) { return atomic_fetch_or(bell, 1) | 1; }

static inline void westerly_ring_(westerly_word *bell) {
  uint32_t seen = atomic_load(bell);
  if (!(seen & 1)) return;
  atomic_compare_exchange_strong(bell, &seen, seen + 1);
  WESTERLY_WAKE(bell);
}

/* As src/core/packet/counter.ts: the second word counts steps of 2^28, and may lag. */
static inline void westerly_count_(westerly_word *counter, uint32_t amount) {
  uint32_t before = atomic_fetch_add(counter, amount);
  if ((before ^ (before + amount)) >> 28 == 0) return;
  uint32_t steps = atomic_load(counter + 1);
  atomic_compare_exchange_strong(counter + 1, &steps, steps + ((atomic_load(counter) - (steps << 28)) >> 28));
}

/* Ends writing, for all threads. */
static inline void westerly_close(const struct westerly_buffer *buffer) {
  atomic_fetch_or(&buffer->control[WESTERLY_W_TAIL_], 1);
  westerly_ring_(&buffer->control[WESTERLY_W_DATA_BELL_]);
  westerly_ring_(&buffer->control[WESTERLY_W_ROOM_BELL_]);
}

/* ---- Producers. Each belongs to one thread, and an interrupt handler needs one of its own. ---- */

/* `owner` is the number with which JavaScript calls `reclaim` if this thread dies. */
static inline enum westerly_status westerly_open_producer(struct westerly_producer *producer,
                                                          const struct westerly_buffer *buffer, uint32_t owner) {
  if (owner > INT32_MAX - 2) return WESTERLY_INVALID;
  for (uint32_t number = 0; number < buffer->max_producers; number++) {
    westerly_word *slot = &buffer->control[WESTERLY_CONTROL_WORDS_ + number * WESTERLY_SLOT_WORDS_];
    uint32_t vacant = 0;
    if (!atomic_compare_exchange_strong(&slot[WESTERLY_SLOT_OWNER_], &vacant, owner + 1)) continue;
    slot[WESTERLY_SLOT_THREAD_] = 0; /* no JavaScript thread */
    producer->buffer = buffer;
    producer->slot = slot;
    producer->writer = number + 1;
    producer->guess = producer->limit = 0;
    return WESTERLY_OK;
  }
  return WESTERLY_FULL;
}

/* Its reservations must all be committed or aborted. */
static inline void westerly_close_producer(struct westerly_producer *producer) {
  producer->slot[WESTERLY_SLOT_NOTE_] = 0;
  producer->slot[WESTERLY_SLOT_OWNER_] = 0;
}

static inline void *westerly_begin_span_(const struct westerly_buffer *b, uint32_t cursor, uint32_t length,
                                         uint16_t type, uint32_t writer) {
  uint32_t index = westerly_index_(b, cursor);
  westerly_zero_(&b->marks[index / 2 + 1], westerly_span_words_(length) / 2 - 1);
  b->data[index] = length;
  b->data[index + 1] = type | (westerly_hash_(length, type) ^ writer) << 16;
  return &b->data[index + 2];
}

/* JavaScript exchanges the mark to learn of a sleeper. A byte cannot be exchanged here, so this asks the bell. */
static inline void westerly_publish_(const struct westerly_buffer *b, uint32_t cursor, uint8_t state) {
  atomic_store(westerly_mark_(b, cursor), westerly_lap_tag_(b, cursor) | state);
  westerly_ring_(&b->control[WESTERLY_W_DATA_BELL_]);
}

/* Swaps the tail within the grant. Unless `fresh`, a note that was swept away means that the grant is too old. */
static inline bool westerly_swap_tail_(struct westerly_producer *p, uint32_t words, bool fresh, uint32_t *cursor) {
  const struct westerly_buffer *b = p->buffer;
  westerly_word *note = &p->slot[WESTERLY_SLOT_NOTE_];
  uint32_t start = p->guess;
  if ((int32_t)(p->limit - start) < (int32_t)words) return false;
  if (atomic_exchange(note, start | 1) != 0 || fresh) {
    for (bool has_lost = false;; has_lost = true) {
      uint32_t end = westerly_advance_(b, start, words);
      if (atomic_compare_exchange_strong(&b->control[WESTERLY_W_TAIL_], &start, end)) {
        if (has_lost) westerly_ring_(&b->control[WESTERLY_W_DATA_BELL_]);
        p->guess = end;
        *cursor = start;
        return true;
      }
      if (start & 1 || start - p->guess > p->limit - p->guess || p->limit - start < words) break;
      atomic_store(note, start | 1);
    }
  }
  p->limit = p->guess;
  atomic_store(note, 0);
  westerly_ring_(&b->control[WESTERLY_W_DATA_BELL_]);
  return false;
}

/* Each quarter of the cursors' range, clears the notes of idle producers, which revokes their grants. */
static inline void westerly_sweep_notes_(const struct westerly_buffer *b, uint32_t tail) {
  if ((((tail | (b->lap - 1)) + 1) & ((1u << 30) - 1)) != 0) return;
  for (uint32_t number = 0; number < b->max_producers; number++) {
    westerly_word *field = &b->control[WESTERLY_CONTROL_WORDS_ + number * WESTERLY_SLOT_WORDS_ + WESTERLY_SLOT_NOTE_];
    uint32_t note = atomic_load(field);
    if (note != 0 && (int32_t)(tail - note) > (int32_t)b->lap) atomic_compare_exchange_strong(field, &note, 0);
  }
}

static inline enum westerly_status westerly_try_reserve_(struct westerly_producer *p, uint32_t words, uint32_t *cursor) {
  const struct westerly_buffer *b = p->buffer;
  if (westerly_swap_tail_(p, words, false, cursor)) return WESTERLY_OK;
  for (;;) {
    uint32_t head = b->control[WESTERLY_W_HEAD_];
    uint32_t tail = b->control[WESTERLY_W_TAIL_];
    if (tail & 1) return WESTERLY_CLOSED;
    uint32_t index = westerly_index_(b, tail), to_lap_end = b->capacity_words - index, room = head + b->lap - tail;
    bool is_sound = index < b->capacity_words && !(head & 1) && tail - head <= b->lap;
    bool wraps = words > to_lap_end;
    if (!is_sound || (wraps ? b->lap - index : 0) + words > room) {
      if (b->control[WESTERLY_W_HEAD_] != head) continue;
      return is_sound ? WESTERLY_FULL : WESTERLY_DAMAGED;
    }
    if (room >= to_lap_end) westerly_sweep_notes_(b, tail);
    p->guess = tail;
    p->limit = tail + (room < to_lap_end ? room : to_lap_end);
    if (!westerly_swap_tail_(p, wraps ? to_lap_end : words, true, cursor)) continue;
    if (!wraps) return WESTERLY_OK;
    westerly_begin_span_(b, *cursor, to_lap_end * 4 - 8, 0, 0);
    westerly_publish_(b, *cursor, WESTERLY_PADDING_);
  }
}

static inline enum westerly_status westerly_reserve_(struct westerly_producer *p, uint32_t length, bool wait,
                                                     uint32_t *cursor) {
  if (length > p->buffer->max_payload) return WESTERLY_TOO_LARGE;
  westerly_word *bell = &p->buffer->control[WESTERLY_W_ROOM_BELL_];
  uint32_t words = westerly_span_words_(length);
  enum westerly_status status = westerly_try_reserve_(p, words, cursor);
  while (status == WESTERLY_FULL && wait) {
    uint32_t ticket = westerly_arm_(bell);
    status = westerly_try_reserve_(p, words, cursor);
    if (status != WESTERLY_FULL) break;
    WESTERLY_SLEEP(bell, ticket);
    status = westerly_try_reserve_(p, words, cursor);
  }
  if (status == WESTERLY_FULL) westerly_count_(&p->buffer->control[WESTERLY_W_REFUSED_], 1);
  return status;
}

/* Copies a packet in. With `wait` it waits for room; without, a full buffer counts as a refusal. */
static inline enum westerly_status westerly_put(struct westerly_producer *producer, const void *payload,
                                                uint32_t length, uint16_t type, bool wait) {
  uint32_t cursor;
  enum westerly_status status = westerly_reserve_(producer, length, wait, &cursor);
  if (status != WESTERLY_OK) return status;
  westerly_copy_(westerly_begin_span_(producer->buffer, cursor, length, type, producer->writer), payload, length);
  westerly_publish_(producer->buffer, cursor, WESTERLY_READY_);
  return WESTERLY_OK;
}

/* Reserves room to write in place. Later packets are held back until it is committed or aborted. */
static inline enum westerly_status westerly_alloc(struct westerly_producer *producer,
                                                  struct westerly_reservation *reservation, uint32_t length,
                                                  uint16_t type, bool wait) {
  enum westerly_status status = westerly_reserve_(producer, length, wait, &reservation->cursor);
  if (status != WESTERLY_OK) return status;
  reservation->payload = westerly_begin_span_(producer->buffer, reservation->cursor, length, type, producer->writer);
  producer->slot[WESTERLY_SLOT_OPEN_]++;
  westerly_publish_(producer->buffer, reservation->cursor, WESTERLY_OPEN_);
  return WESTERLY_OK;
}

static inline void westerly_commit(struct westerly_producer *producer, const struct westerly_reservation *reservation) {
  westerly_publish_(producer->buffer, reservation->cursor, WESTERLY_READY_);
  producer->slot[WESTERLY_SLOT_OPEN_]--;
}

static inline void westerly_abort(struct westerly_producer *producer, const struct westerly_reservation *reservation) {
  westerly_publish_(producer->buffer, reservation->cursor, WESTERLY_PADDING_);
  producer->slot[WESTERLY_SLOT_OPEN_]--;
}

/* ---- The consumer. It does not repair the gap that a producer leaves if it dies inside a put. ---- */

typedef void westerly_handler(void *context, uint16_t type, const void *payload, uint32_t length);

static inline enum westerly_status westerly_open_consumer(const struct westerly_buffer *buffer, uint32_t owner) {
  uint32_t vacant = 0;
  if (owner > INT32_MAX - 2) return WESTERLY_INVALID;
  return atomic_compare_exchange_strong(&buffer->control[WESTERLY_W_CONSUMER_], &vacant, owner + 1) ? WESTERLY_OK
                                                                                                   : WESTERLY_FULL;
}

static inline void westerly_close_consumer(const struct westerly_buffer *buffer) {
  buffer->control[WESTERLY_W_CONSUMER_] = 0;
}

static inline uint32_t westerly_state_at_(const struct westerly_buffer *b, uint32_t cursor) {
  uint8_t mark = atomic_load(westerly_mark_(b, cursor));
  return (mark & 0x78) == westerly_lap_tag_(b, cursor) ? mark & 7 : WESTERLY_UNMARKED_;
}

/* Hands ready packets to `handler`, about a quarter of the capacity at most, and gives their room back. */
static inline enum westerly_status westerly_drain(const struct westerly_buffer *b, westerly_handler *handler,
                                                  void *context) {
  enum westerly_status status = WESTERLY_OK;
  uint32_t head = b->control[WESTERLY_W_HEAD_], cursor = head, count = 0;
  if (head & 1 || westerly_index_(b, head) >= b->capacity_words) return WESTERLY_DAMAGED;
  for (uint32_t state; cursor - head <= b->capacity_words / 4 && (state = westerly_state_at_(b, cursor)) > WESTERLY_OPEN_;) {
    uint32_t index = westerly_index_(b, cursor), length = b->data[index], description = b->data[index + 1];
    if (length > (b->capacity_words - index) * 4 - 8 ||
        ((description >> 16 & 0x7fff) ^ westerly_hash_(length, description & 0xffff)) > b->max_producers) {
      status = WESTERLY_DAMAGED;
      break;
    }
    if (state != WESTERLY_PADDING_) {
      handler(context, (uint16_t)description, &b->data[index + 2], length);
      count++;
      /* Stores that change nothing, so that the producer can prefetch these lines: see reject-reader.ts. */
      *(volatile uint32_t *)&b->data[index] = length;
      *(volatile uint8_t *)&b->marks[index / 2] = b->marks[index / 2];
    }
    cursor = westerly_advance_(b, cursor, westerly_span_words_(length));
  }
  if (cursor == head) return status;
  uint32_t tail = b->control[WESTERLY_W_TAIL_] & ~1u;
  uint32_t used = tail - head - ((tail ^ head) >> b->lap_bits ? b->lap - b->capacity_words : 0);
  uint32_t peak = b->control[WESTERLY_W_PEAK_];
  while (used > peak && !atomic_compare_exchange_strong(&b->control[WESTERLY_W_PEAK_], &peak, used)) {}
  westerly_count_(&b->control[WESTERLY_W_DELIVERED_], count);
  b->control[WESTERLY_W_PROGRESS_] = cursor;
  b->control[WESTERLY_W_HEAD_] = cursor;
  westerly_ring_(&b->control[WESTERLY_W_ROOM_BELL_]);
  return status;
}

/* Whether `westerly_drain` has work. */
static inline bool westerly_is_ready(const struct westerly_buffer *b) {
  return westerly_state_at_(b, b->control[WESTERLY_W_HEAD_]) > WESTERLY_OPEN_;
}

/* Waits until `westerly_drain` has work. False once the buffer is closed and drained. */
static inline bool westerly_wait(const struct westerly_buffer *b) {
  westerly_word *bell = &b->control[WESTERLY_W_DATA_BELL_];
  while (!westerly_is_ready(b)) {
    uint32_t head = b->control[WESTERLY_W_HEAD_], cell = westerly_index_(b, head) / 2;
    uint32_t ticket = westerly_arm_(bell);
    atomic_fetch_or((westerly_word *)b->marks + cell / 4, (uint32_t)WESTERLY_WAITED_ << cell % 4 * 8);
    if (westerly_is_ready(b)) break;
    if (b->control[WESTERLY_W_TAIL_] == (head | 1)) return false;
    WESTERLY_SLEEP(bell, ticket);
  }
  return true;
}

#endif
