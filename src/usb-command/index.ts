/** What `westerly usb` does. It is no part of the package's exports. */
import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { describeValue } from '../core/errors.js';
import { messageOf } from '../device/device.js';
import type { UsbIdentity } from '../usb/device/catalog.js';
import type { UsbFunction, UsbMessage } from '../usb/device/function.js';
import type { UsbCapture } from '../usb/host/capture.js';
import { plugIn } from '../usb/plug-in.js';
import type { UsbSpeed } from '../usb/setup.js';
import { serveUsbIp, type UsbIpEvent, type UsbIpServer } from '../usb/usbip/server.js';
import { checkIsReplaceable, FileClaims } from './files.js';
import { type FileUse, misuse, type Offer, type Stage } from './offer.js';
import * as offersByExport from './offers/index.js';

export interface UsbCommandOptions {
  readonly port: number;
  readonly listen: string;
  readonly speed: UsbSpeed;
  readonly pcap?: string;
  readonly id?: UsbIdentity;
}

interface Order {
  readonly offer: Offer;
  readonly argument: string | undefined;
}

const OFFERS: readonly Offer[] = Object.values(offersByExport);
const USUAL_PORT = 3240;
/** The first bytes of pcap, in either byte order and time unit, and of pcapng. */
const CAPTURE_HEAD = /^(d4c3b2a1|a1b2c3d4|4d3cb2a1|a1b23c4d|0a0d0d0a)/;

const say = (message: string): void => console.error(message);

export function describeFunctions(): string {
  const usageOf = ({ name, argument = '' }: Offer): string => name + argument;
  const width = Math.max(...OFFERS.map((offer: Offer): number => usageOf(offer).length));
  return OFFERS.map((offer: Offer): string => `  ${usageOf(offer).padEnd(width)}  ${offer.summary}`).join('\n');
}

function toOrder(word: string): Order {
  const [name, ...rest] = word.split('=');
  const argument = rest.length > 0 ? rest.join('=') : undefined;
  const offer = OFFERS.find((each: Offer): boolean => each.name === name);
  if (offer === undefined)
    throw misuse(`There is no function ${describeValue(name)}. Choose from:\n${describeFunctions()}`);
  if (argument !== undefined && offer.argument === undefined) throw misuse(`${name} takes no argument`);
  return { offer, argument };
}

export function announce(
  { address, port, busId }: Pick<UsbIpServer, 'address' | 'port' | 'busId'>,
  names: string,
  speed: UsbSpeed,
): void {
  const isLoopback = address === '::1' || /^(::ffff:)?127\./.test(address);
  if (!isLoopback) {
    say(`Warning: USB/IP has no authentication. Whoever can reach ${address} port ${port} can use this device.`);
  }
  const remote = address === '0.0.0.0' || address === '::' ? 'THIS_MACHINE' : address;
  const portFlag = port === USUAL_PORT ? '' : ` --tcp-port ${port}`;
  console.log(
    [
      `Serving ${names} at ${speed} speed on ${address} port ${port}. To attach it on Linux:`,
      '  sudo modprobe vhci-hcd',
      `  sudo usbip${portFlag} attach -r ${remote} -b ${busId}`,
    ].join('\n'),
  );
}

function onEvent({ type, client, error }: UsbIpEvent): void {
  say(error === undefined ? `${client} ${type}.` : `${client} ${type}: ${error.message}.`);
}

/** Serves until `stop` aborts. Rejects if it cannot start, or if a part of it fails. */
export async function serveFunctions(
  words: readonly string[],
  options: UsbCommandOptions,
  stop: AbortSignal,
): Promise<void> {
  const orders = words
    .map(toOrder)
    .sort((a: Order, b: Order): number => Number(!a.offer.first) - Number(!b.offer.first));
  const ending = new AbortController();
  const cleanUps: (() => unknown)[] = [];
  const failures: unknown[] = [];
  const fail = (error: unknown): void => {
    if (!ending.signal.aborted) failures.push(error);
    ending.abort();
  };
  let inputIsTaken = false;
  const claims = new FileClaims();
  const stage: Stage = {
    signal: ending.signal,
    say,
    claimFile: (user: string, use: FileUse, path: string): void => claims.add(user, use, path),
    spawn: (task: Promise<unknown>): void => void task.catch(fail),
    defer: (cleanUp: () => unknown): void => void cleanUps.unshift(cleanUp),
    takeInput(): Readable {
      if (inputIsTaken) throw misuse('Only one function can have standard input');
      inputIsTaken = true;
      stage.defer((): unknown => process.stdin.destroy());
      return process.stdin;
    },
  };
  stop.addEventListener('abort', (): void => ending.abort());
  try {
    await start(orders, options, stage, fail);
    if (!ending.signal.aborted && !stop.aborted) await once(ending.signal, 'abort');
  } catch (error) {
    fail(error);
  }
  ending.abort();
  for (const cleanUp of cleanUps)
    await Promise.resolve()
      .then(cleanUp)
      .catch((error: unknown): number => failures.push(error));
  if (failures.length > 0) throw failures[0];
}

async function start(
  orders: readonly Order[],
  options: UsbCommandOptions,
  stage: Stage,
  fail: (error: unknown) => void,
): Promise<void> {
  const { port, listen: address, speed, pcap, id } = options;
  if (pcap !== undefined) checkIsReplaceable('--pcap', pcap, 'a capture', CAPTURE_HEAD);
  const functions: UsbFunction[] = [];
  for (const { offer, argument } of orders) functions.push(await offer.create(argument, stage));
  if (pcap !== undefined) stage.claimFile('--pcap', 'write', pcap);
  let capture: UsbCapture | undefined;
  stage.defer((): void => capture?.close());
  const pair = await plugIn({
    ...(id ?? orders.find(({ offer }: Order): boolean => offer.identity !== undefined)?.offer.identity),
    manufacturer: 'Westerly',
    product: 'Emulated device',
    functions,
    speed,
    onMessage(message: UsbMessage): void {
      if (message.type === 'stack-error') say(`Error: ${messageOf(message.error)}`);
    },
  });
  stage.defer(pair.close);
  pair.board.on('event', ({ name, detail }: { name: string; detail: Readonly<Record<string, unknown>> }): void => {
    if (name === 'worker-died') fail(Object.assign(new Error(String(detail.message)), { code: 'EIO' }));
  });
  const server = await serveUsbIp(pair.host, { port, address, onEvent });
  stage.defer(server.close);
  // Only with the port ours: the server that has it may be writing this very file.
  if (pcap !== undefined) {
    capture = pair.host.capture(pcap);
    // So that the capture begins with the descriptors, which Wireshark needs to decode the rest.
    pair.host.powerCycle();
    await pair.host.waitForDevice();
  }
  announce(server, orders.map(({ offer }: Order): string => offer.name).join(', '), speed);
}
