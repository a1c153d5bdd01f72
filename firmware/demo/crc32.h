/* The CRC-32 of gzip and Ethernet, for the demo's firmware and its extension. The host checks both with zlib's. */
#ifndef CRC32_H
#define CRC32_H

#include <stddef.h>
#include <stdint.h>

static inline void crc32_fill_table(uint32_t table[256]) {
  for (uint32_t byte = 0; byte < 256; byte++) {
    uint32_t remainder = byte;
    for (int bit = 0; bit < 8; bit++) remainder = remainder >> 1 ^ (remainder & 1 ? 0xedb88320 : 0);
    table[byte] = remainder;
  }
}

/* `crc` is that of the bytes before these, or 0. */
static inline uint32_t crc32_update(const uint32_t table[256], uint32_t crc, const void *bytes, size_t length) {
  crc = ~crc;
  for (const uint8_t *byte = bytes; length > 0; length--) crc = table[(crc ^ *byte++) & 0xff] ^ crc >> 8;
  return ~crc;
}

#endif
