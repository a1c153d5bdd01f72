/** The host's side of firmware/programs/demo.c. */
import type { Board, Machine } from '../board/index.js';
import { type Packet, WesterlyError } from '../core/index.js';
import { findNode } from '../device/lookup.js';
import { type Span, spanOf } from '../hw/index.js';
import { type Flow, RunningTally } from './flow.js';
import type { CountedLog } from './log.js';
import { unlessStalled } from './waiting.js';

const HARTS = [0, 1];
/** The firmware's `struct mailbox`. */
const Mailbox = { area: 0, areaBytes: 4, mustStop: 8, blocks: 12, crc: 16, records: 20, bytes: 24 } as const;

function addressOf(board: Board, hart: number, field: number): number {
  return spanOf(findNode(board.tree, 'mailboxes')).base + hart * Mailbox.bytes + field;
}

export class HartWork {
  /** By hart, which is the type of its packets. */
  readonly #blocks = HARTS.map((): RunningTally => new RunningTally());

  readonly onPacket = (packet: Packet): void => {
    const blocks = this.#blocks[packet.type];
    if (blocks === undefined) throw new WesterlyError('EPROTO', `No hart sends packets of type ${packet.type}`);
    blocks.add(packet.payload, 1);
  };

  /** Gives each hart its share of `area`, and lets them work until `until` resolves. */
  async run(machine: Machine, area: Span, until: Promise<unknown>): Promise<void> {
    const { board } = machine;
    const share = area.size / HARTS.length;
    for (const hart of HARTS) {
      await board.bus.store(addressOf(board, hart, Mailbox.area), area.base + hart * share);
      await board.bus.store(addressOf(board, hart, Mailbox.areaBytes), share);
    }
    const running = machine.run();
    await Promise.race([until, running]);
    for (const hart of HARTS) await board.bus.store(addressOf(board, hart, Mailbox.mustStop), 1);
    const { status } = await unlessStalled('the firmware', running);
    if (status !== 0) throw new WesterlyError('EIO', `The firmware failed with status ${status}`);
  }

  /** Each hart's own counts, against what the main thread got. The log must have been flushed. */
  async flows(board: Board, log: CountedLog): Promise<Flow[]> {
    const flows: Flow[] = [];
    for (const [hart, received] of this.#blocks.entries()) {
      const read = (field: number): Promise<number> => board.bus.load(addressOf(board, hart, field));
      const producer = `hart ${hart}`;
      const blocks = { count: await read(Mailbox.blocks), crc: await read(Mailbox.crc) };
      const records = { sent: { count: await read(Mailbox.records) }, received: log.receivedFrom(hart) };
      flows.push(
        { producer, route: 'SDRAM > firmware buffer', unit: 'blocks', sent: blocks, received },
        { producer, route: 'firmware buffer > log', unit: 'records', ...records },
      );
    }
    return flows;
  }
}
