/*
 * For firmware on an emulated board: the board's packet buffer, and logging whose formatting is left to the host.
 * Include this in place of westerly.h. For another board than the default, first define the two addresses.
 */
#ifndef WESTERLY_BOARD_H
#define WESTERLY_BOARD_H

#ifndef WESTERLY_BUFFER_ADDRESS
#define WESTERLY_BUFFER_ADDRESS 0x11100000u
#define WESTERLY_DOORBELL_ADDRESS 0x11000000u
#endif

#define WESTERLY_DOORBELL_ ((volatile uint32_t *)WESTERLY_DOORBELL_ADDRESS)
#define WESTERLY_WAKE(bell) (WESTERLY_DOORBELL_[0] = (uint32_t)(bell))
#define WESTERLY_SLEEP(bell, ticket) ((void)(bell), WESTERLY_DOORBELL_[1] = (ticket))

#include "westerly.h"

/* One for each hart, and another for its interrupt handlers. It must not move once it is open. */
struct westerly_port {
  struct westerly_buffer buffer;
  struct westerly_producer producer;
  uint32_t hart;
};

static inline enum westerly_status westerly_open_port(struct westerly_port *port, uint32_t hart) {
  enum westerly_status status = westerly_attach(&port->buffer, (void *)WESTERLY_BUFFER_ADDRESS);
  port->hart = hart;
  /* The host reclaims this owner when the hart halts. */
  return status != WESTERLY_OK ? status : westerly_open_producer(&port->producer, &port->buffer, 0x40000000u + hart);
}

/* ---- Logging. docs/firmware.md describes the record. ---- */

enum westerly_level { WESTERLY_TRACE, WESTERLY_DEBUG, WESTERLY_INFO, WESTERLY_WARN, WESTERLY_ERROR, WESTERLY_FATAL };

/*
 * Takes a literal format and up to 12 arguments, and waits for room. It sends the format's address and the arguments'
 * bits, and copies each `char *` up to its terminator. Cast other pointers to `void *`.
 */
#define WESTERLY_LOG(port, level, format, ...)                                                       \
  ((void)sizeof(westerly_check_format_(format, ##__VA_ARGS__)),                                      \
   westerly_log_((port), (level), "" format,                                                         \
                 (const struct westerly_argument_[]){__VA_OPT__(WESTERLY_EACH_(__VA_ARGS__)){.kind = WESTERLY_END_}}))
#define westerly_printf(port, ...) WESTERLY_LOG(port, WESTERLY_INFO, __VA_ARGS__)

#define WESTERLY_LOG_PACKET 0xffffu
#define WESTERLY_LOG_VERSION 1u

enum { WESTERLY_INTEGER_, WESTERLY_DOUBLE_, WESTERLY_STRING_, WESTERLY_END_ };

struct westerly_argument_ {
  uint32_t kind;
  union {
    uint32_t words[2];
    int64_t integer;
    double real;
  };
};

int westerly_check_format_(const char *format, ...) __attribute__((format(printf, 1, 2)));

#define WESTERLY_MAKER_(name, type, kind, field, cast)                  \
  static inline struct westerly_argument_ westerly_##name##_(type value) { \
    return (struct westerly_argument_){kind, {.field = cast value}};    \
  }
WESTERLY_MAKER_(integer, int64_t, WESTERLY_INTEGER_, integer, )
WESTERLY_MAKER_(real, double, WESTERLY_DOUBLE_, real, )
WESTERLY_MAKER_(string, const char *, WESTERLY_STRING_, integer, (uintptr_t))
WESTERLY_MAKER_(pointer, const void *, WESTERLY_INTEGER_, integer, (uintptr_t))

#define WESTERLY_ONE_(x)                                                                                     \
  _Generic((x), char *: westerly_string_, const char *: westerly_string_, void *: westerly_pointer_,         \
           const void *: westerly_pointer_, float: westerly_real_, double: westerly_real_,                   \
           default: westerly_integer_)(x),
#define WESTERLY_EACH_(x, ...) WESTERLY_ONE_(x) __VA_OPT__(WESTERLY_EACH2_(__VA_ARGS__))
#define WESTERLY_EACH2_(x, ...) WESTERLY_ONE_(x) __VA_OPT__(WESTERLY_EACH3_(__VA_ARGS__))
#define WESTERLY_EACH3_(x, ...) WESTERLY_ONE_(x) __VA_OPT__(WESTERLY_EACH4_(__VA_ARGS__))
#define WESTERLY_EACH4_(x, ...) WESTERLY_ONE_(x) __VA_OPT__(WESTERLY_EACH5_(__VA_ARGS__))
#define WESTERLY_EACH5_(x, ...) WESTERLY_ONE_(x) __VA_OPT__(WESTERLY_EACH6_(__VA_ARGS__))
#define WESTERLY_EACH6_(x, ...) WESTERLY_ONE_(x) __VA_OPT__(WESTERLY_EACH7_(__VA_ARGS__))
#define WESTERLY_EACH7_(x, ...) WESTERLY_ONE_(x) __VA_OPT__(WESTERLY_EACH8_(__VA_ARGS__))
#define WESTERLY_EACH8_(x, ...) WESTERLY_ONE_(x) __VA_OPT__(WESTERLY_EACH9_(__VA_ARGS__))
#define WESTERLY_EACH9_(x, ...) WESTERLY_ONE_(x) __VA_OPT__(WESTERLY_EACH10_(__VA_ARGS__))
#define WESTERLY_EACH10_(x, ...) WESTERLY_ONE_(x) __VA_OPT__(WESTERLY_EACH11_(__VA_ARGS__))
#define WESTERLY_EACH11_(x, ...) WESTERLY_ONE_(x) __VA_OPT__(WESTERLY_EACH12_(__VA_ARGS__))
#define WESTERLY_EACH12_(x) WESTERLY_ONE_(x)

static inline uint32_t westerly_text_length_(const struct westerly_argument_ *argument) {
  const volatile char *text = argument->kind == WESTERLY_STRING_ ? (const char *)argument->words[0] : NULL;
  uint32_t length = 0;
  while (text != NULL && text[length] != 0) length++;
  return length;
}

static inline enum westerly_status westerly_log_(struct westerly_port *port, enum westerly_level level,
                                                 const char *format, const struct westerly_argument_ *arguments) {
  uint32_t lengths[12], count = 0, size = 8;
  for (; arguments[count].kind != WESTERLY_END_; count++) {
    lengths[count] = westerly_text_length_(&arguments[count]);
    size += 12 + (lengths[count] + 3) / 4 * 4;
  }
  struct westerly_reservation reservation;
  enum westerly_status status = westerly_alloc(&port->producer, &reservation, size, WESTERLY_LOG_PACKET, true);
  if (status != WESTERLY_OK) return status;
  uint32_t *word = (uint32_t *)reservation.payload;
  *word++ = WESTERLY_LOG_VERSION | (uint32_t)level << 8 | port->hart << 16;
  *word++ = (uint32_t)format;
  for (uint32_t index = 0; index < count; index++) {
    const struct westerly_argument_ *argument = &arguments[index];
    *word++ = argument->kind;
    *word++ = argument->words[0];
    *word++ = argument->kind == WESTERLY_STRING_ ? lengths[index] : argument->words[1];
    westerly_copy_(word, (const void *)argument->words[0], lengths[index]);
    word += (lengths[index] + 3) / 4;
  }
  westerly_commit(&port->producer, &reservation);
  return WESTERLY_OK;
}

#endif
