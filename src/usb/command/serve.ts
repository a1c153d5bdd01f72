import { once } from 'node:events';
import type { BoardEvent } from '../../board/index.js';
import { WesterlyError } from '../../core/errors.js';
import { messageOf } from '../../device/device.js';
import {
  plugIn,
  serveUsbIp,
  type UsbCapture,
  type UsbFunction,
  type UsbIdentity,
  type UsbIpEvent,
  type UsbIpServer,
  type UsbMessage,
  type UsbSpeed,
} from '../index.js';
import { USUAL_PORT } from '../usbip/wire.js';
import { checkIsReplaceable } from './files.js';
import { Misuse } from './misuse.js';
import { type Order, toOrders } from './orders.js';
import { Stage } from './stage.js';

export interface UsbCommandOptions {
  readonly port: number;
  readonly listen: string;
  readonly speed: UsbSpeed;
  readonly pcap?: string;
  readonly id?: UsbIdentity;
  /** Stops the command. */
  readonly signal: AbortSignal;
  warn(message: string): void;
}

/** The first bytes of pcap, in either byte order and time unit, and of pcapng. */
const CAPTURE_HEAD = /^(d4c3b2a1|a1b2c3d4|4d3cb2a1|a1b23c4d|0a0d0d0a)/;

export function announce({ address, port, busId }: UsbIpServer, names: string, options: UsbCommandOptions): void {
  const isLoopback = address === '::1' || /^(::ffff:)?127\./.test(address);
  if (!isLoopback) {
    options.warn(`USB/IP has no authentication. Whoever can reach ${address} port ${port} can use this device.`);
  }
  const remote = address === '0.0.0.0' || address === '::' ? 'THIS_MACHINE' : address;
  const portFlag = port === USUAL_PORT ? '' : ` --tcp-port ${port}`;
  console.log(
    [
      `Serving ${names} at ${options.speed} speed on ${address} port ${port}. To attach it on Linux:`,
      '  sudo modprobe vhci-hcd',
      `  sudo usbip${portFlag} attach -r ${remote} -b ${busId}`,
    ].join('\n'),
  );
}

function describeEvent({ type, client, error }: UsbIpEvent): string {
  return error === undefined ? `${client} ${type}.` : `${client} ${type}: ${error.message}.`;
}

async function start(orders: readonly Order[], options: UsbCommandOptions, stage: Stage): Promise<void> {
  const { port, listen: address, speed, pcap, id } = options;
  if (pcap !== undefined) checkIsReplaceable('--pcap', pcap, 'a capture', CAPTURE_HEAD);
  const functions: UsbFunction[] = [];
  for (const { offer, argument } of orders) functions.push(await offer.create(argument, stage));
  if (pcap !== undefined) stage.files.claim('--pcap', 'write', pcap);
  // Deferred before the device, so that it records the device's end too.
  let capture: UsbCapture | undefined;
  stage.defer((): void => capture?.close());
  const pair = await plugIn({
    ...(id ?? orders.find(({ offer }: Order): boolean => offer.identity !== undefined)?.offer.identity),
    manufacturer: 'Westerly',
    product: 'Emulated device',
    functions,
    speed,
    signal: stage.signal,
    onMessage(message: UsbMessage): void {
      if (message.type === 'stack-error') stage.warn(messageOf(message.error));
    },
  });
  stage.defer(pair.close);
  pair.board.on('event', ({ name, detail }: BoardEvent): void => {
    if (name === 'worker-died') stage.fail(new WesterlyError('EIO', String(detail.message)));
  });
  const onEvent = (event: UsbIpEvent): void => stage.say(describeEvent(event));
  const server = await serveUsbIp(pair.host, { port, address, onEvent });
  stage.defer(server.close);
  // Only with the port ours: the server that has it may be writing this very file.
  if (pcap !== undefined) {
    capture = pair.host.capture(pcap);
    // So that the capture begins with the descriptors, which Wireshark needs to decode the rest.
    pair.host.powerCycle();
    await pair.host.waitForDevice({ signal: stage.signal });
  }
  stage.isServing = true;
  announce(server, orders.map(({ offer }: Order): string => offer.name).join(', '), options);
}

/** Serves until the signal aborts. Rejects if it cannot start, or if a part of it fails. */
export async function serveFunctions(words: readonly string[], options: UsbCommandOptions): Promise<void> {
  const orders = toOrders(words);
  if (options.pcap === '') throw new Misuse('--pcap lacks the name of a file');
  if (options.listen === '') throw new Misuse('--listen lacks an address');
  const stage = new Stage(options.signal, options.warn);
  try {
    await start(orders, options, stage);
    if (!stage.signal.aborted) await once(stage.signal, 'abort');
  } catch (error) {
    stage.fail(error);
  }
  await stage.close();
}
