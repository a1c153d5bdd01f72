import { MessageChannel, type MessagePort, receiveMessageOnPort, type TransferListItem } from 'node:worker_threads';
import * as Comlink from 'comlink';
import { PacketBuffer, WesterlyError } from '../core/index.js';
import { type FlatError, flattenError, reviveError, WorkerGoneError } from './errors.js';

interface Message {
  readonly id: string;
  readonly type?: string;
  /** Of a request. */
  readonly path?: readonly string[];
  readonly argumentList?: readonly { readonly value: unknown }[];
  /** Of a reply: the handler that made its value. */
  readonly name?: string;
  readonly value?: unknown;
}

interface BufferPlace {
  readonly memory: SharedArrayBuffer;
  readonly byteOffset: number;
  /** The same each time that a thread sends one buffer, which the cloned `memory` is not. */
  readonly serial: number;
}

/** Comlink's own form of a thrown value. */
type Thrown = { isError: true; value: FlatError } | { isError: false; value: unknown };

/** Never crosses a port: a link hands it to Comlink in place of a reply that cannot come. */
const GONE = 'westerly:gone';

const BUFFER = 'westerly:buffer';

const sentBuffers = new WeakMap<object, PacketBuffer>();
const places = new WeakMap<PacketBuffer, BufferPlace>();
let nextSerial = 0;

/** The calling end of a port. Comlink alone would leave calls pending for ever when the other end goes. */
export class Link {
  readonly #port: MessagePort;
  readonly #onBuffer: ((buffer: PacketBuffer) => void) | undefined;
  readonly #pending = new Set<string>();
  readonly #returnedSerials = new Set<number>();
  #toComlink: (event: { data: unknown }) => void = (): void => {};
  #failure: Error | undefined;
  #portClosed = false;

  /** `onBuffer` sees each buffer that is an argument of a call, before the other thread does, or its result. */
  constructor(port: MessagePort, onBuffer?: (buffer: PacketBuffer) => void) {
    this.#port = port;
    this.#onBuffer = onBuffer;
    // The port holds the event loop open only while a call is pending.
    port.on('message', (reply: Message): void => this.#receive(reply)).unref();
    port.once('close', (): void => {
      this.#portClosed = true;
    });
  }

  wrap(): unknown {
    return Comlink.wrap({
      postMessage: (request: Message, transfers?: readonly TransferListItem[]): void => this.#send(request, transfers),
      addEventListener: (_type: string, listener: (event: { data: unknown }) => void): void => {
        this.#toComlink = listener;
      },
      removeEventListener: (): void => {},
    } as Comlink.Endpoint);
  }

  /** Rejects all calls that have no reply yet, and all later ones. Returns how many were pending. */
  fail(error: Error): number {
    if (this.#failure !== undefined) return 0;
    this.#failure = error;
    // Replies may still be queued. A closed port has none, and reading it in its `close` event crashes Node 20.
    while (!this.#portClosed) {
      const left = receiveMessageOnPort(this.#port);
      if (left === undefined) break;
      this.#receive(left.message);
    }
    const count = this.#pending.size;
    for (const id of this.#pending) this.#refuse(id);
    this.#pending.clear();
    this.#port.close();
    return count;
  }

  #send(request: Message, transfers: readonly TransferListItem[] | undefined): void {
    if (this.#failure !== undefined) {
      this.#refuse(request.id);
      return;
    }
    for (const { value } of request.argumentList ?? []) {
      const buffer = sentBuffers.get(value as object);
      if (buffer !== undefined) this.#onBuffer?.(buffer);
    }
    this.#port.postMessage(request, transfers);
    this.#pending.add(request.id);
    this.#port.ref();
  }

  #receive(reply: Message): void {
    this.#pending.delete(reply.id);
    if (this.#pending.size === 0) this.#port.unref();
    if (reply.name === BUFFER) this.#noteReturned(reply.value as BufferPlace);
    this.#toComlink({ data: reply });
  }

  #noteReturned({ memory, byteOffset, serial }: BufferPlace): void {
    if (this.#onBuffer === undefined || this.#returnedSerials.has(serial)) return;
    this.#returnedSerials.add(serial);
    this.#onBuffer(PacketBuffer.attach(memory, byteOffset));
  }

  #refuse(id: string): void {
    this.#toComlink({ data: { id, type: 'HANDLER', name: GONE, value: this.#failure } });
  }
}

/**
 * Answers calls that arrive on `port`. Comlink does not get the port itself: from Node 22 on, the first event for its
 * `addEventListener` loads `fetch` and TLS, which takes tens of milliseconds and starts a thread that outlives the worker.
 */
export function serve(target: unknown, port: MessagePort): void {
  Comlink.expose(target, {
    postMessage: (reply: Message, transfers?: readonly TransferListItem[]): void => port.postMessage(reply, transfers),
    addEventListener(_type: string, listener: (event: { data: unknown }) => void): void {
      port.on('message', (data: unknown): void => listener({ data }));
    },
    // Comlink stops listening only when the caller has let go of `target`.
    removeEventListener: (): void => port.close(),
  } as Comlink.Endpoint);
}

/** Call it before `serve`. The first reply to a call wins, and Comlink's own would not name the method. */
export function refuseAbsentMethods(api: object, port: MessagePort): void {
  port.on('message', ({ id, type, path: [method] = [] }: Message): void => {
    if (type !== 'APPLY' || method === undefined || Reflect.get(api, method) !== undefined) return;
    const error = new WesterlyError('ENOENT', `The worker exposes no method named "${method}"`);
    const value: Thrown = { isError: true, value: flattenError(error) };
    port.postMessage({ id, type: 'HANDLER', name: 'throw', value });
  });
}

const handlers = {
  [BUFFER]: {
    canHandle: (value: unknown): boolean => value instanceof PacketBuffer,
    serialize(buffer: PacketBuffer): [BufferPlace, []] {
      const place = places.get(buffer) ?? {
        memory: buffer.memory,
        byteOffset: buffer.byteOffset,
        serial: nextSerial++,
      };
      places.set(buffer, place);
      sentBuffers.set(place, buffer);
      return [place, []];
    },
    deserialize: ({ memory, byteOffset }: BufferPlace): PacketBuffer => PacketBuffer.attach(memory, byteOffset),
  },
  'westerly:function': {
    canHandle: (value: unknown): boolean => typeof value === 'function',
    serialize(target: unknown): [MessagePort, [MessagePort]] {
      const { port1, port2 } = new MessageChannel();
      serve(target, port1);
      port1.unref();
      return [port2, [port2]];
    },
    deserialize(port: MessagePort): unknown {
      const link = new Link(port);
      port.once('close', (): void => {
        link.fail(new WorkerGoneError('ECLOSED', 'The thread that owns this function has ended'));
      });
      return link.wrap();
    },
  },
  [GONE]: {
    canHandle: (): boolean => false,
    deserialize(error: Error): never {
      throw error;
    },
  },
};

/** Comlink keeps one table a thread. What we add leaves its messages readable by a plain Comlink. */
export function installHandlers(): void {
  const table = Comlink.transferHandlers as Map<string, object>;
  if (table.has(GONE)) return;
  for (const [name, handler] of Object.entries(handlers)) table.set(name, handler);
  table.set('throw', {
    ...table.get('throw'),
    serialize: ({ value }: { value: unknown }): [Thrown, []] => [
      value instanceof Error ? { isError: true, value: flattenError(value) } : { isError: false, value },
      [],
    ],
    deserialize(thrown: Thrown): never {
      throw thrown.isError ? reviveError(thrown.value) : thrown.value;
    },
  });
}
