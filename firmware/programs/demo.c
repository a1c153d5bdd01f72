/*
 * The firmware of `westerly demo`, for demo/board.dts. src/demo/harts.ts is the other side.
 *
 * Each hart makes up a block, stores it in SDRAM, loads it again and sends what it loaded to the main thread, until it
 * is told to stop. Its CRC is of the words that it made up, so a fault anywhere on that way shows as a difference.
 */
#include "demo/crc32.h"
#include "virt.h"
#include "westerly_board.h"

enum { HARTS = 2, BLOCK_WORDS = 64, BLOCKS_A_RECORD = 32 };

/* One for each hart, in on-chip RAM: the counts of what it sent do not travel the way that they check. */
struct mailbox {
  /* Written by the host. */
  volatile uint32_t *area;
  uint32_t area_bytes, must_stop;
  /* Written by the hart. */
  uint32_t blocks, crc, records;
};
#define MAILBOXES ((volatile struct mailbox *)0x11200000)

#define LOG(...) (mailbox->records++, westerly_printf(&port, __VA_ARGS__))

/* Marsaglia's xorshift. */
static uint32_t next_random(uint32_t *state) {
  *state ^= *state << 13;
  *state ^= *state >> 17;
  return *state ^= *state << 5;
}

/* Each store and each load is a request to the SDRAM's worker, and the hart waits for its cycles. */
static void pass_through(volatile uint32_t *sdram, const uint32_t *made, uint32_t *loaded) {
  for (uint32_t at = 0; at < BLOCK_WORDS; at++) sdram[at] = made[at];
  for (uint32_t at = 0; at < BLOCK_WORDS; at++) loaded[at] = sdram[at];
}

int main(uint32_t hart) {
  volatile struct mailbox *mailbox = &MAILBOXES[hart];
  uint32_t table[256], made[BLOCK_WORDS], loaded[BLOCK_WORDS], random = hart + 1;
  struct westerly_port port;
  if (westerly_open_port(&port, hart) != WESTERLY_OK) finish(1);
  crc32_fill_table(table);
  LOG("works in %lu KiB of SDRAM at 0x%lx", mailbox->area_bytes / 1024, (uint32_t)mailbox->area);

  do {
    for (uint32_t at = 0; at < BLOCK_WORDS; at++) made[at] = next_random(&random);
    mailbox->crc = crc32_update(table, mailbox->crc, made, sizeof made);

    uint32_t place = mailbox->blocks % (mailbox->area_bytes / sizeof made), start = csr_read(mcycle);
    pass_through(mailbox->area + place * BLOCK_WORDS, made, loaded);
    uint32_t cycles = csr_read(mcycle) - start;

    /* The packet's type names the hart. */
    if (westerly_put(&port.producer, loaded, sizeof loaded, hart, true) != WESTERLY_OK) finish(2);
    if (++mailbox->blocks % BLOCKS_A_RECORD == 0) LOG("block %lu took %lu cycles", mailbox->blocks, cycles);
  } while (!mailbox->must_stop);

  LOG("halts after block %lu, with CRC-32 %08lx", mailbox->blocks, mailbox->crc);
  barrier(hart, HARTS);
  return 0;
}
