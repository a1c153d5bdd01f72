// The peer: the controller class that the board hosts, behind Comlink instead.
import { workerData } from 'node:worker_threads';
import { type Endpoint, expose } from 'comlink';
import { type Access, createAccess, type Peripheral } from 'westerly/hw';

// No entry point exports a built-in model.
const { SdramController }: { SdramController: new () => Peripheral } = await import(
  new URL('stm32-fmc/model.js', import.meta.resolve('westerly/hw')).href
);
const controller: Peripheral = new SdramController();
controller.reset();

function store(offset: number, value: number): void {
  controller.write(createAccess('write', offset, new Uint8Array(Uint32Array.of(value).buffer)));
}

// One access and one line are reused, so that the peer pays for its messages alone.
const line: Uint8Array = new Uint8Array(64);
const access: Access = createAccess('read', 0, line, { window: 1 });

export interface ControllerApi {
  start(writes: readonly (readonly [offset: number, value: number])[]): void;
  read(offset: number): Uint8Array;
  write(offset: number, data: Uint8Array): void;
}

const api: ControllerApi = {
  start(writes: readonly (readonly [offset: number, value: number])[]): void {
    for (const [offset, value] of writes) store(offset, value);
  },
  read(offset: number): Uint8Array {
    access.offset = offset;
    access.cycle = controller.read(access);
    return line.slice();
  },
  write(offset: number, data: Uint8Array): void {
    line.set(data);
    access.offset = offset;
    access.cycle = controller.write(access);
  },
};

// A MessagePort is an EventTarget, so Comlink needs no adapter for it.
expose(api, workerData as Endpoint);
