import { Duplex } from 'node:stream';
import { le16 } from '../../setup.js';
import { parseAddress } from '../addresses.js';
import { EventCode, H4Reader, Kind } from './h4.js';
import { freshState, runCommand, type State } from './le-commands.js';

/** The identity of a {@link LeController}. */
export interface LeControllerOptions {
  /** Its public address. 02:57:45:00:00:03 by default. */
  readonly address?: string | undefined;
}

/** A Bluetooth LE controller that speaks H4, and is alone on the air: it advertises and scans, and never connects. */
export class LeController extends Duplex {
  readonly #reader = new H4Reader('host');
  readonly #state: State;
  /** Ends the write that waits for its answers to be read. */
  #resume: (() => void) | undefined;

  constructor(options: LeControllerOptions = {}) {
    super();
    const { address = '02:57:45:00:00:03' } = options;
    this.#state = freshState(parseAddress('address', address).reverse());
  }

  /** The data that it advertises, while it does. */
  get advertisement(): Uint8Array | undefined {
    return this.#state.advertising ? this.#state.advertisingData : undefined;
  }

  /** @internal */
  override _write(chunk: Buffer, _: BufferEncoding, done: () => void): void {
    this.#reader.add(chunk);
    let hasRoom = true;
    for (let item = this.#reader.next(); item !== undefined; item = this.#reader.next()) {
      if ('lost' in item) hasRoom = this.#emitEvent(EventCode.hardwareError, [0]);
      else if (item.kind === Kind.command) hasRoom = this.#execute(item.packet);
    }
    if (hasRoom) done();
    else this.#resume = done;
  }

  /** @internal */
  override _read(): void {
    const resume = this.#resume;
    this.#resume = undefined;
    resume?.();
  }

  /** @internal */
  override _final(done: () => void): void {
    this.push(null);
    done();
  }

  #execute(packet: Buffer): boolean {
    const opcode = packet.readUInt16LE(0);
    const returned = runCommand(opcode, packet.subarray(3), this.#state);
    const credits = 1;
    return this.#emitEvent(EventCode.commandComplete, [credits, ...le16(opcode), ...returned]);
  }

  #emitEvent(code: number, parameters: readonly number[]): boolean {
    return this.push(Buffer.of(Kind.event, code, parameters.length, ...parameters));
  }
}
