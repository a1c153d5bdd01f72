import { outOfRange } from '../../core/errors.js';
import type {
  ActiveEndpoint,
  ActiveSetting,
  ControlRequest,
  EndpointDescription,
  FunctionDescription,
  SettingDescription,
  UsbFunction,
  UsbString,
} from '../device/function.js';
import { inLanes } from './streamer.js';

/** What a {@link SourceSink} sends and expects. */
export interface SourceSinkOptions {
  /** What the host shows as the name of its interface. */
  readonly name?: UsbString | undefined;
  /** As the `pattern` of Linux's usbtest: all zeros (the default), or each packet counting up modulo 63. */
  readonly pattern?: 'zeros' | 'mod63' | undefined;
}

/** What a `SourceSink` has moved. */
export interface SourceSinkStats {
  /** Bytes that the host has taken. */
  sent: number;
  /** Bytes from the host. */
  received: number;
  /** Reads that were not the pattern. */
  mismatches: number;
}

/** The control requests of usbtest, which write a buffer and read it back. */
const Request = { write: 0x5b, read: 0x5c } as const;
const BULK_REQUEST_BYTES = 65_536;
const DEPTH = 4;
/** Enough service intervals to ride out a main thread that is late. */
const ISOCHRONOUS_DEPTH = 256;

function pair(type: EndpointDescription['type'], packetSize?: number): Record<string, EndpointDescription> {
  return {
    [`${type}-in`]: { direction: 'in', type, packetSize },
    [`${type}-out`]: { direction: 'out', type, packetSize },
  };
}

/**
 * A function for testing hosts: its IN endpoints send a pattern without end, and its OUT endpoints check that they get
 * it. It has a bulk and an interrupt pair, and in its second setting also an isochronous pair.
 */
export class SourceSink implements UsbFunction {
  readonly kind = 'source_sink';
  readonly vendorRequests: readonly number[] = Object.values(Request);
  readonly #counts: SourceSinkStats = { sent: 0, received: 0, mismatches: 0 };
  readonly #name: UsbString | undefined;
  readonly #pattern: 'zeros' | 'mod63';
  #stored: Uint8Array = new Uint8Array(0);

  constructor(options: SourceSinkOptions = {}) {
    const { name, pattern = 'zeros' } = options;
    if (pattern !== 'zeros' && pattern !== 'mod63') throw outOfRange('pattern', '"zeros" or "mod63"', pattern);
    this.#name = name;
    this.#pattern = pattern;
  }

  /** The counts so far, as a copy. */
  stats(): SourceSinkStats {
    return { ...this.#counts };
  }

  describe(): FunctionDescription {
    const setting = (endpoints: Record<string, EndpointDescription>): SettingDescription => ({
      class: 0xff,
      name: this.#name,
      endpoints,
      run: async ({ endpoint }: ActiveSetting): Promise<void> => {
        const pump = ([name, description]: [string, EndpointDescription]): Promise<unknown> =>
          this.#pump(endpoint(name), description);
        await Promise.all(Object.entries(endpoints).map(pump));
      },
    });
    const always = { ...pair('bulk'), ...pair('interrupt', 64) };
    return { interfaces: [[setting(always), setting({ ...always, ...pair('isochronous', 256) })]] };
  }

  #pump(endpoint: ActiveEndpoint, { direction, type }: EndpointDescription): Promise<unknown> {
    const pattern = Buffer.alloc(type === 'bulk' ? BULK_REQUEST_BYTES : endpoint.packetSize);
    if (this.#pattern === 'mod63') {
      const packet = Uint8Array.from(
        { length: endpoint.packetSize },
        (_: unknown, index: number): number => index % 63,
      );
      pattern.fill(packet);
    }
    const lane = (): Promise<void> =>
      direction === 'in' ? this.#source(endpoint, pattern) : this.#sink(endpoint, pattern);
    return inLanes(type === 'isochronous' ? ISOCHRONOUS_DEPTH : DEPTH, lane);
  }

  async #source(endpoint: ActiveEndpoint, pattern: Buffer): Promise<void> {
    for (;;) {
      const { status, length } = await endpoint.write(pattern);
      this.#counts.sent += length;
      if (status === 'cancelled') return;
    }
  }

  async #sink(endpoint: ActiveEndpoint, pattern: Buffer): Promise<void> {
    const room = new Uint8Array(pattern.length);
    for (;;) {
      const { status, data } = await endpoint.read(room, { partial: true });
      this.#counts.received += data.length;
      if (!pattern.subarray(0, data.length).equals(data)) this.#counts.mismatches++;
      if (status === 'cancelled') return;
    }
  }

  controlIn({ type, request }: ControlRequest): Uint8Array | undefined {
    return type === 'vendor' && request === Request.read ? this.#stored : undefined;
  }

  controlOut({ type, request }: ControlRequest, data: Uint8Array): boolean {
    if (type !== 'vendor' || request !== Request.write) return false;
    this.#stored = data;
    return true;
  }
}
