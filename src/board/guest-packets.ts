import { WesterlyError } from '../core/errors.js';
import { PacketBuffer } from '../core/index.js';
import { MAX_PRODUCERS, SLOT_OWNER, slotAt } from '../core/packet/layout.js';
import { HEADER_BYTES, writerOf } from '../core/packet/span.js';
import type { Packet } from '../core/packet/types.js';
import type { DevicetreeNode } from '../devicetree/types.js';
import { bufferOptionsOf } from '../hw/guest-buffer/index.js';
import { spanOf } from '../hw/runtime/part.js';
import type { Probe } from '../hw/runtime/probe.js';
import type { Subscription } from '../workers/subscription.js';
import type { Board } from './board.js';

/** firmware/westerly_board.h adds the hart's id, which makes an owner that no thread has. */
const HART_OWNERS = 0x4000_0000;
/** Firmware chooses its owners, and must not make up names without end. */
const NAMED_HARTS = 1024;
const UNNAMED = 'others';
/** A consumer that sleeps sees no damage, and damage can keep it from being woken. So it also looks this often. */
const AUDIT_MS = 250;
const STUCK_MS = 10_000;

/** The consumer of a packet buffer in guest memory. It trusts nothing there. */
export class GuestPackets {
  readonly buffer: PacketBuffer;
  readonly #path: string;
  readonly #subscription: Subscription;
  readonly #onError: (error: unknown) => void;
  /** The words that are written once, and what they held. */
  readonly #header: Int32Array;
  readonly #intactHeader: Int32Array;
  readonly #timer: NodeJS.Timeout;
  /** By slot: the owner that it last had, and that owner's name. */
  readonly #producers: { owner: number; name: string }[] = [];

  constructor(
    board: Board,
    node: DevicetreeNode,
    handler: (packet: Packet) => void,
    onError: (error: unknown) => void,
    probe: Probe | undefined,
  ) {
    const { base } = spanOf(node);
    const region = board.map.regionAt(base);
    if (region?.ramOffset === undefined || board.ram === undefined) {
      throw new WesterlyError('EINVAL', `${node.path} must not lie behind a memory controller or a timing adapter`);
    }
    const placement = { memory: board.ram.buffer, byteOffset: region.ramOffset + base - region.base };
    this.buffer = PacketBuffer.create({ ...bufferOptionsOf(node), ...placement });
    this.#path = node.path;
    this.#onError = onError;
    this.#header = new Int32Array(placement.memory, placement.byteOffset, MAX_PRODUCERS + 1);
    this.#intactHeader = Int32Array.from(this.#header);
    const probedHandler = (packet: Packet): void => {
      probe?.onPacket('firmware', this.#producerOf(packet), packet.length);
      handler(packet);
    };
    this.#subscription = board.dispatcher.add(this.buffer, probe === undefined ? handler : probedHandler, {
      onError: (error: unknown): void => this.#fail(error),
    });
    this.#timer = setInterval((): void => this.#guarded((): void => this.#audit()), AUDIT_MS).unref();
  }

  /** The seal of a packet from C names its producer's slot. JavaScript's `put` names none. */
  #producerOf({ view, offset, length }: Packet): string {
    const slot = writerOf(length, view.getInt32(offset - HEADER_BYTES / 2, true)) - 1;
    if (slot < 0) return UNNAMED;
    const owner = (PacketBuffer.storageOf(this.buffer).control[slotAt(slot) + SLOT_OWNER] ?? 0) - 1;
    if (owner >= 0 && owner !== this.#producers[slot]?.owner) {
      const isHart = owner >= HART_OWNERS && owner < HART_OWNERS + NAMED_HARTS;
      this.#producers[slot] = { owner, name: isHart ? `hart ${owner - HART_OWNERS}` : UNNAMED };
    }
    return this.#producers[slot]?.name ?? UNNAMED;
  }

  #audit(): void {
    if (this.#header.some((word: number, index: number): boolean => word !== this.#intactHeader[index])) {
      throw new WesterlyError('ECORRUPT', 'its header was overwritten');
    }
    const storage = PacketBuffer.storageOf(this.buffer);
    if (!storage.isWithinLap(storage.checkCursor(storage.head()), storage.checkCursor(storage.tail()))) {
      throw new WesterlyError('ECORRUPT', 'its head and tail are more than a lap apart');
    }
    this.#subscription.drain();
  }

  /** After the harts have halted: frees what they held, and delivers all that they committed. */
  async settle(hartIds: readonly number[], hasFailed: () => boolean): Promise<void> {
    this.#guarded((): void => {
      this.#audit();
      for (const id of hartIds) this.buffer.reclaim(HART_OWNERS + id);
    });
    if (hasFailed()) return;
    // Only a JavaScript thread can still be inside a write, and so hold packets back for a moment.
    const signal = AbortSignal.timeout(STUCK_MS);
    await this.#subscription.flush({ signal }).catch((error: unknown): void => {
      this.#fail(signal.aborted ? new WesterlyError('ECORRUPT', 'it holds a packet that nobody is writing') : error);
    });
  }

  #guarded(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.#fail(error);
    }
  }

  #fail(error: unknown): void {
    if (!(error instanceof WesterlyError) || error.code !== 'ECORRUPT') {
      this.#onError(error);
      return;
    }
    const detail = error.message.replace('The shared memory is damaged: ', '');
    this.#onError(
      new WesterlyError('ECORRUPT', `The firmware has damaged the packet buffer ${this.#path}: ${detail}`, {
        cause: error,
      }),
    );
    this.close();
  }

  /** Producers that wait for room are woken, and find the buffer closed. */
  close(): void {
    clearInterval(this.#timer);
    this.buffer.close();
    this.#subscription.close();
  }
}
