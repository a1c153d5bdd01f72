/* The extension of `westerly demo`. It keeps a count and a CRC-32 of what the serial port receives. */
#include "crc32.h"
#include "llext.h"

LOG_MODULE_REGISTER(checksum);

static uint32_t table[256], count, crc;

__attribute__((constructor)) static void bring_up(void) {
  crc32_fill_table(table);
  LOG_INF("listens to the serial port");
}

__attribute__((destructor)) static void tear_down(void) { LOG_INF("says goodbye"); }

void checksum_add(const void *bytes, size_t length) {
  count += length;
  crc = crc32_update(table, crc, bytes, length);
}
LL_EXTENSION_SYMBOL(checksum_add);

/* Hands over the tally, and starts a new one. */
void checksum_take(uint32_t tally[2]) {
  tally[0] = count;
  tally[1] = crc;
  count = crc = 0;
}
LL_EXTENSION_SYMBOL(checksum_take);
