/// <reference lib="esnext.disposable" preserve="true" />
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { checkInteger, WesterlyError } from '../../core/errors.js';
import { messageOf } from '../../device/device.js';
import type { Attachment } from '../host/attachment.js';
import type { UsbHostStack } from '../host/stack.js';
import { Channel } from './channel.js';
import { Session } from './session.js';
import {
  BUS_ID,
  BUS_ID_BYTES,
  decodeOperation,
  encodeDevice,
  encodeList,
  encodeOperationReply,
  OPERATION_BYTES,
  Operation,
  OperationStatus,
  USUAL_PORT,
} from './wire.js';

/** What has happened to a USB/IP client. */
export interface UsbIpEvent {
  /** `dropped`: a client has lost its connection for the reason in `error`. One that was attached is also `detached`. */
  readonly type: 'attached' | 'detached' | 'dropped';
  /** Its address and port. */
  readonly client: string;
  readonly error?: Error | undefined;
}

/** Where {@link serveUsbIp} listens, and whom it tells. */
export interface UsbIpOptions {
  /** 3240 by default. With 0, the system picks one. */
  readonly port?: number | undefined;
  /** 127.0.0.1 by default. USB/IP has no authentication and no encryption. */
  readonly address?: string | undefined;
  /** How long a client may take over one message, or leave its replies unread. 10,000 by default. */
  readonly stallTimeoutMs?: number | undefined;
  readonly onEvent?: ((event: UsbIpEvent) => void) | undefined;
}

/** A listening USB/IP server. */
export interface UsbIpServer extends AsyncDisposable {
  readonly address: string;
  readonly port: number;
  /** What `usbip attach -b` takes: `1-1`. */
  readonly busId: string;
  /** Stops listening, and drops every client. The host stays open. */
  close(): Promise<void>;
}

/** One more pushes out the oldest that has not imported the device, so that idlers lock nobody out. */
const MOST_VISITORS = 64;
/** How long a client waits for a device that is being enumerated. */
const DEVICE_WAIT_MS = 2000;

class Exporter {
  readonly #host: UsbHostStack;
  readonly #stallMs: number;
  readonly #onEvent: (event: UsbIpEvent) => void;
  readonly #visitors = new Set<Channel>();
  readonly #visits = new Map<Channel, Promise<void>>();
  readonly #closing = new AbortController();

  constructor(host: UsbHostStack, stallMs: number, onEvent: UsbIpOptions['onEvent']) {
    this.#host = host;
    this.#stallMs = stallMs;
    this.#onEvent = (event: UsbIpEvent): void => queueMicrotask((): void => onEvent?.(event));
  }

  accept(socket: Socket): void {
    const client = `${socket.remoteAddress}:${socket.remotePort}`;
    const channel = new Channel(socket, this.#stallMs);
    const [oldest] = this.#visitors;
    if (oldest !== undefined && this.#visitors.size === MOST_VISITORS) {
      this.#visitors.delete(oldest);
      oldest.destroy(new WesterlyError('EMFILE', `More than ${MOST_VISITORS} clients are connected`));
    }
    this.#visitors.add(channel);
    const visit = this.#serve(channel, client).then(
      (): void => channel.end(),
      (error: Error): void => {
        channel.destroy();
        if (!this.#closing.signal.aborted) this.#onEvent({ type: 'dropped', client, error });
      },
    );
    this.#visits.set(channel, visit);
    socket.once('close', async (): Promise<void> => {
      this.#visitors.delete(channel);
      await visit;
      this.#visits.delete(channel);
    });
  }

  async #device(): Promise<Attachment | undefined> {
    const patience = new AbortController();
    const timer = setTimeout((): void => patience.abort(), DEVICE_WAIT_MS);
    await this.#host.waitForDevice({ signal: patience.signal }).catch((): void => {});
    clearTimeout(timer);
    return this.#host.attachment;
  }

  async #serve(channel: Channel, client: string): Promise<void> {
    const operation = decodeOperation(await channel.read(OPERATION_BYTES));
    if (operation === Operation.list) {
      channel.write([encodeList(await this.#device())]);
      return;
    }
    const [busId] = (await channel.read(BUS_ID_BYTES)).toString('latin1').split('\0');
    const device = busId === BUS_ID ? await this.#device() : undefined;
    if (device === undefined || device.removed.aborted || device.user !== undefined) {
      channel.write([encodeOperationReply(operation, device?.user ? OperationStatus.busy : OperationStatus.noDevice)]);
      return;
    }
    device.user = 'usbip';
    this.#visitors.delete(channel);
    channel.write([encodeOperationReply(operation, OperationStatus.ok), encodeDevice(device)]);
    device.removed.addEventListener('abort', (): void => channel.destroy());
    this.#onEvent({ type: 'attached', client });
    try {
      await new Session(channel, device).run();
    } finally {
      // Whatever the client did to the device, even a test mode, ends here.
      if (!device.removed.aborted) this.#host.powerCycle();
      this.#onEvent({ type: 'detached', client });
    }
  }

  async close(): Promise<void> {
    this.#closing.abort();
    for (const channel of this.#visits.keys()) channel.destroy();
    await Promise.all(this.#visits.values());
  }
}

/**
 * Offers the host's device over USB/IP, to one client at a time. Rejects with the system's code, such as `EADDRINUSE`,
 * if it cannot listen.
 */
export async function serveUsbIp(host: UsbHostStack, options: UsbIpOptions = {}): Promise<UsbIpServer> {
  const { port = USUAL_PORT, address = '127.0.0.1', stallTimeoutMs = 10_000, onEvent } = options;
  checkInteger('port', port, 0, 0xffff);
  checkInteger('stallTimeoutMs', stallTimeoutMs, 1, 2 ** 31 - 1);
  // To Node, an empty address means every interface.
  if (address === '') throw new WesterlyError('EINVAL', 'The address to listen on is empty');
  const exporter = new Exporter(host, stallTimeoutMs, onEvent);
  const server = createServer({ allowHalfOpen: true }, (socket: Socket): void => exporter.accept(socket));
  try {
    await once(server.listen(port, address), 'listening');
  } catch (cause) {
    const code = (cause as NodeJS.ErrnoException).code ?? 'EIO';
    const reason = code === 'EADDRINUSE' ? 'another program has that port' : messageOf(cause);
    throw new WesterlyError(code, `Cannot listen on ${address} port ${port}: ${reason}`, { cause });
  }
  // Failing to accept one client, as for lack of descriptors, ends nothing.
  server.on('error', (error: Error): void => onEvent?.({ type: 'dropped', client: 'unknown', error }));
  const bound = server.address() as AddressInfo;
  const close = async (): Promise<void> => {
    server.close();
    await exporter.close();
  };
  return { address: bound.address, port: bound.port, busId: BUS_ID, close, [Symbol.asyncDispose]: close };
}
