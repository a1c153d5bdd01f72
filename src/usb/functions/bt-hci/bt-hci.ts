import { type Duplex, finished } from 'node:stream';
import { WesterlyError, wrongType } from '../../../core/errors.js';
import { hex } from '../../../text/index.js';
import { Condition } from '../../condition.js';
import type {
  ActiveSetting,
  ControlRequest,
  EndpointWriteResult,
  FunctionContext,
  FunctionDescription,
  UsbFunction,
  UsbString,
} from '../../device/function.js';
import { BULK_PAIR } from '../fields.js';
import { EventCode, firstPacket, H4Reader, Kind, toH4 } from './h4.js';
import { Voice } from './voice.js';

/** What a {@link BluetoothHci} leads to. */
export interface BluetoothHciOptions {
  /** A stream to whatever speaks H4: a serial port, a socket or a `LeController`. Closing it is the caller's job. */
  readonly controller: Duplex;
  /** What the host shows as the name of its interface. */
  readonly name?: UsbString | undefined;
}

/** Counts of HCI packets. Sent is to the host, and received is from it. */
export interface BluetoothHciStats {
  commands: number;
  events: number;
  aclSent: number;
  aclReceived: number;
  voiceSent: number;
  voiceReceived: number;
  /** Packets that had nobody to go to or were cut off, voice that found no room, and LE isochronous data. */
  dropped: number;
}

const BLUETOOTH = { class: 0xe0, subclass: 0x01, protocol: 0x01 };
/** Old hosts send commands with the second. */
const COMMAND_REQUESTS = [0x00, 0xe0];
/** Packets for the host. With as many waiting, the controller's stream is paused. */
const MOST_WAITING = 64;
/** Commands may pass the stream's high-water mark by this much, which is more than data can. Then they stall. */
const COMMAND_ALLOWANCE_BYTES = 128 * 1024;
const ACL_READ_BYTES = 4096;
const HARDWARE_ERROR = Uint8Array.of(EventCode.hardwareError, 1, 0);

/** The USB transport of Bluetooth's HCI (Core specification, volume 4, part B). Linux needs it first in a device. */
export class BluetoothHci implements UsbFunction {
  readonly kind = 'bt_hci';
  readonly classRequests: readonly number[] = COMMAND_REQUESTS;
  readonly #counts: BluetoothHciStats = {
    commands: 0,
    events: 0,
    aclSent: 0,
    aclReceived: 0,
    voiceSent: 0,
    voiceReceived: 0,
    dropped: 0,
  };
  readonly #voice = new Voice(
    this.#counts,
    (packet: Uint8Array): boolean => !this.#controller.writableNeedDrain && this.#pass(Kind.voice, packet),
  );
  readonly #controller: Duplex;
  readonly #name: UsbString | undefined;
  readonly #reader = new H4Reader('controller');
  readonly #writability = new Condition();
  #context: FunctionContext | undefined;
  #stopWatching: (() => void) | undefined;
  #setting: ActiveSetting | undefined;
  #waiting = 0;

  constructor(options: BluetoothHciOptions) {
    const { controller, name } = options ?? {};
    if (typeof controller?.write !== 'function' || typeof controller.pause !== 'function') {
      throw wrongType('controller', 'a Duplex stream', controller);
    }
    if (controller.readableEncoding) {
      throw new WesterlyError('EINVAL', `controller gives ${controller.readableEncoding} text, but H4 needs bytes`);
    }
    this.#controller = controller;
    this.#name = name;
  }

  /** The counts so far, as a copy. */
  stats(): BluetoothHciStats {
    return { ...this.#counts };
  }

  describe(): FunctionDescription {
    const name = this.#name;
    return {
      association: { ...BLUETOOTH, name },
      interfaces: [
        {
          ...BLUETOOTH,
          name,
          endpoints: {
            events: { direction: 'in', type: 'interrupt', packetSize: 16 },
            ...BULK_PAIR,
          },
          run: (setting: ActiveSetting): Promise<void> => this.#receiveData(setting),
        },
        this.#voice.describe(BLUETOOTH),
      ],
    };
  }

  init(context: FunctionContext): void {
    this.#context = context;
    this.#controller.on('data', this.#onData).on('drain', this.#onDrain).resume();
    this.#stopWatching = finished(this.#controller, { writable: false }, (cause?: Error | null): void => {
      this.#report('EPIPE', `The controller's stream has ended${cause ? `: ${cause.message}` : ''}`);
      this.#writability.notify();
    });
  }

  shutdown(): void {
    this.#context = undefined;
    this.#controller.off('data', this.#onData).off('drain', this.#onDrain).pause();
    this.#stopWatching?.();
  }

  #report(code: string, message: string): void {
    this.#context?.notify({ type: 'stack-error', error: new WesterlyError(code, `${this.#context.name}: ${message}`) });
  }

  readonly #onDrain = (): void => this.#writability.notify();

  readonly #onData = (chunk: Uint8Array): void => {
    this.#reader.add(chunk);
    this.#forward();
  };

  #forward(): void {
    if (this.#context === undefined) return;
    while (this.#waiting < MOST_WAITING) {
      const item = this.#reader.next();
      if (item === undefined) {
        this.#controller.resume();
        return;
      }
      if ('lost' in item) {
        const byte = hex(item.lost, 2);
        this.#report('EPROTO', `No H4 packet begins with ${byte}. The controller is ignored until it has been reset`);
        // Hosts answer this with a reset.
        this.#send(Kind.event, HARDWARE_ERROR);
      } else if (item.kind === Kind.voice) this.#voice.send(item.packet);
      else this.#send(item.kind, item.packet);
    }
    this.#controller.pause();
  }

  /** What was meant for one host is never kept for the next. */
  #send(kind: number, packet: Uint8Array): void {
    const isEvent = kind === Kind.event;
    if (this.#setting?.signal.aborted !== false || (!isEvent && kind !== Kind.acl)) {
      this.#counts.dropped++;
      return;
    }
    this.#waiting++;
    const write = this.#setting.endpoint(isEvent ? 'events' : 'in').write(packet, { zeroLengthPacket: true });
    void write.then(({ status }: EndpointWriteResult): void => {
      this.#counts[status !== 'ok' ? 'dropped' : isEvent ? 'events' : 'aclSent']++;
      this.#waiting--;
      this.#forward();
    });
  }

  async #receiveData(setting: ActiveSetting): Promise<void> {
    this.#setting = setting;
    const controller = this.#controller;
    const room = (): Promise<boolean> =>
      this.#writability.until((): boolean => !controller.writableNeedDrain, setting.signal);
    let held = Buffer.alloc(0);
    if (!(await room())) return;
    // Hosts send no zero-length packets, so only a packet's header tells where it ends.
    for await (const data of setting.endpoint('out').reads({ length: ACL_READ_BYTES, partial: true })) {
      held = Buffer.concat([held, data]);
      for (let packet = firstPacket(Kind.acl, held); packet !== undefined; packet = firstPacket(Kind.acl, held)) {
        held = held.subarray(packet.length);
        this.#counts[this.#pass(Kind.acl, packet) ? 'aclReceived' : 'dropped']++;
      }
      await room();
    }
    if (held.length > 0) this.#counts.dropped++;
  }

  #pass(kind: number, packet: Uint8Array): boolean {
    if (!this.#controller.writable) return false;
    this.#controller.write(toH4(kind, packet));
    return true;
  }

  controlOut({ type, request, interface: index = 0 }: ControlRequest, data: Uint8Array): boolean {
    if (type !== 'class' || !COMMAND_REQUESTS.includes(request) || index !== 0) return false;
    if (firstPacket(Kind.command, Buffer.from(data))?.length !== data.length) return false;
    const { writableLength, writableHighWaterMark } = this.#controller;
    if (writableLength > writableHighWaterMark + COMMAND_ALLOWANCE_BYTES || !this.#pass(Kind.command, data))
      return false;
    this.#counts.commands++;
    return true;
  }
}
