/*
 * What an RTOS does, on two harts: pre-emption on the timer, a signal through msip, UART input through the PLIC on
 * hart 1, and a PMP stack guard under MPRV. It reads one line.
 */
#include "virt.h"

enum { THREADS = 3, STACK_WORDS = 512, GUARD_WORDS = 16, FRAME_WORDS = 32, TURNS = 4 };
enum { CAUSE_STORE_FAULT = 7, INTERRUPT = 1u << 31, PMP_POWER = 0x18, PMP_ALL = 7 };

static uint32_t stacks[THREADS][STACK_WORDS] __attribute__((aligned(64)));
static uint32_t *frames[THREADS], current;
static volatile uint32_t turns[THREADS], running, line_length, has_line, is_signalled;
static volatile char line[64];

/* Saves x1 and x3 to x31 on the stack of `mscratch`, which the guard does not cover, and lets `on_trap` swap them. */
__asm__(".text\n.balign 4\ntrap_entry:\n"
        "csrrw sp, mscratch, sp\naddi sp, sp, -128\n"
        ".irp n, 1,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31\n"
        "sw x\\n, 4 * \\n(sp)\n.endr\n"
        "csrr t0, mscratch\nsw t0, 8(sp)\ncsrr t0, mepc\nsw t0, 0(sp)\n"
        "mv a0, sp\ncall on_trap\n"
        "lw t0, 0(sp)\ncsrw mepc, t0\naddi t0, sp, 128\ncsrw mscratch, t0\n"
        ".irp n, 1,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31,2\n"
        "lw x\\n, 4 * \\n(sp)\n.endr\nmret\n");
void trap_entry(void);

static void copy_frame(volatile uint32_t *to, const uint32_t *from) {
  for (int word = 0; word < FRAME_WORDS; word++) to[word] = from[word];
}

/* QEMU 7.2 forgets the permissions that it has cached when pmpcfg is written, but not when pmpaddr is. */
static void guard_stack(uint32_t thread) {
  csr_write(pmpaddr0, (uint32_t)stacks[thread] >> 2 | (GUARD_WORDS / 2 - 1));
  csr_write(pmpcfg0, PMP_POWER | (PMP_POWER | PMP_ALL) << 8);
}

static void switch_thread(uint32_t *frame) {
  copy_frame(frames[current], frame);
  current = (current + 1) % THREADS;
  copy_frame(frame, frames[current]);
  guard_stack(current);
  set_timer(0, now() + TICKS_A_MS);
}

static void take_input(void) {
  uint32_t source = PLIC_CLAIM(1);
  while (source == UART_SOURCE && !has_line && UART[UART_LSR] & 1) {
    char character = UART[UART_DATA];
    if (character == '\n') has_line = true, UART[UART_IER] = 0;
    else if (line_length < sizeof line - 1) line[line_length++] = character;
  }
  PLIC_CLAIM(1) = source;
}

__attribute__((used)) void on_trap(uint32_t *frame) {
  uint32_t cause = csr_read(mcause), hart = csr_read(mhartid);
  if (cause == (INTERRUPT | 7)) switch_thread(frame);
  else if (cause == (INTERRUPT | 11)) take_input();
  else if (cause == (INTERRUPT | 3)) {
    MSIP(hart) = 0;
    print("hart %u: software interrupt\n", hart);
    is_signalled |= 1 << hart;
  } else {
    bool in_guard = csr_read(mtval) - (uint32_t)stacks[current] < GUARD_WORDS * 4;
    print("thread %u: cause %u, %s its stack guard\n", current, cause, in_guard ? "in" : "outside");
    finish(cause == CAUSE_STORE_FAULT && in_guard ? 0 : 1);
  }
}

/* None of them ever yields, so each turn that one sees proves a pre-emption. */
static void count_turns(uint32_t thread) {
  if (running != thread) running = thread, turns[thread]++;
}

static void worker(uint32_t thread) {
  for (;;) count_turns(thread);
}

__attribute__((noinline)) static uint32_t recurse(uint32_t depth) {
  volatile uint32_t local = depth;
  return depth == 1000000 ? 0 : recurse(depth + 1) + local;
}

static void first_thread(void) {
  while (turns[0] < TURNS || turns[1] < TURNS || turns[2] < TURNS) count_turns(0);
  print("3 threads were each pre-empted at least %u times\n", TURNS - 1);
  MSIP(1) = 1;
  while (!(is_signalled & 1)) {}
  /* With MPRV, and MPP at user, loads and stores obey unlocked entries. Each mret puts MPP back to user. */
  csr_set(mstatus, STATUS_MPRV);
  /* The others run under it too, so that the guard must hold after it has been away. */
  for (uint32_t last = turns[0] + 2; turns[0] < last;) count_turns(0);
  finish(2 + recurse(0));
}

static void await(volatile uint32_t *flag) {
  while (!*flag) {
    wfi();
    csr_set(mstatus, STATUS_MIE);
    csr_clear(mstatus, STATUS_MIE);
  }
}

static void serve_input(void) {
  csr_write(mie, SOFTWARE | EXTERNAL);
  await(&is_signalled);
  PLIC_PRIORITY(UART_SOURCE) = 1;
  PLIC_ENABLE(1) = 1 << UART_SOURCE;
  UART[UART_IER] = 1;
  await(&has_line);
  print("hart 1: read \"%s\" through the PLIC\n", line);
  MSIP(0) = 1;
}

int main(uint32_t hart) {
  static uint32_t trap_stacks[2][STACK_WORDS] __attribute__((aligned(16))), saved[THREADS][FRAME_WORDS];
  if (hart > 1) return 0;
  csr_write(mscratch, trap_stacks[hart] + STACK_WORDS);
  csr_write(mtvec, trap_entry);
  if (hart == 1) return serve_input(), 0;
  for (uint32_t thread = 0; thread < THREADS; thread++) {
    frames[thread] = saved[thread];
    saved[thread][0] = (uint32_t)worker;
    saved[thread][2] = (uint32_t)(stacks[thread] + STACK_WORDS);
    saved[thread][10] = thread;
  }
  csr_write(pmpaddr1, UINT32_MAX);
  guard_stack(0);
  set_timer(0, now() + TICKS_A_MS);
  csr_write(mie, SOFTWARE | TIMER);
  __asm__ volatile("mv sp, %0\ncsrsi mstatus, 8\njr %1" : : "r"(stacks[0] + STACK_WORDS), "r"(first_thread) : "memory");
  __builtin_unreachable();
}
