/** The thread of one hart. */
import { workerData } from 'node:worker_threads';
import type { Doorbell } from '../../core/doorbell.js';
import { expose } from '../../workers/handle.js';
import type { ActivityMeter } from '../runtime/activity.js';
import { EventWriter } from '../runtime/events.js';
import { BusMaster } from '../runtime/master.js';
import type { RamMemory } from '../runtime/wiring.js';
import { Cpu } from './cpu/cpu.js';
import { Monitor } from './cpu/monitor.js';
import { MACHINE, type Trap, USER } from './cpu/traps.js';
import { MasterBus, type PlacedDevice } from './hart-bus.js';
import type { LocalPlan } from './local-device.js';
import { type HartApi, type HartSetup, type HartState, HOST_ADDRESSES, type Launch, Register } from './protocol.js';
import { Signals } from './signals.js';

/** Instructions between two looks for an interrupt: some 10 µs of compiled code. */
const SLICE = 16_384;
/** A slice also ends with each access to a device, and then takes little more than a look at the clock. */
const SLICES_PER_LOOK = 16;

const setup: HartSetup = workerData;
const { index, hartId } = setup;
const master: BusMaster = new BusMaster(setup.master);
const memory = master.ram as RamMemory;
const signals: Signals = new Signals(setup.signals);
const bell = signals.bellOf(index) as Doorbell;
const monitor: Monitor = new Monitor(setup.monitor, index);
const devices: PlacedDevice[] = await Promise.all(
  setup.devices.map(async (plan: LocalPlan): Promise<PlacedDevice> => {
    const { [plan.export]: Device } = await import(plan.module);
    return { ...plan, device: new Device(plan.options, { memory, map: master.map }) };
  }),
);
const bus: MasterBus = new MasterBus(master, devices, signals);
const cpu: Cpu = new Cpu({ ...setup, memory }, bus, { pending, accept, time: (): bigint => signals.time }, monitor);
bus.client = cpu;
const { board, sender } = setup.master;
const meter: ActivityMeter | undefined = board.isWatched
  ? new EventWriter(board, sender).meter('instructions')
  : undefined;
let isCall = false;
let retiredAtLaunch = 0;

function pending(mask: number): number {
  let bits = 0;
  for (const { device } of devices) bits |= device.pending(index, mask);
  return bits;
}

function accept(interrupt: number): void {
  for (const { device } of devices) device.accept(interrupt);
}

function mustHalt(): boolean {
  return signals.isStopped(index) || (!isCall && signals.isFinished);
}

function rest(): void {
  meter?.work(cpu.retired);
  meter?.rest();
}

/** `wfi` ends when an interrupt is pending and enabled in `mie`, whatever `mstatus` says. */
function sleep(): void {
  const { enabled } = cpu.csrs;
  monitor.setRunning(false);
  for (;;) {
    const ticket = bell.arm();
    if (mustHalt() || pending(enabled) !== 0) break;
    const waits = devices.map(({ device }: PlacedDevice): number => device.timeUntilPending(index, enabled));
    const wait = Math.min(...waits);
    rest();
    // V8 keeps a timeout as 64 bits of nanoseconds, which a timer that is set to "never" would overflow.
    bell.sleep(ticket, wait > 2 ** 40 ? Number.POSITIVE_INFINITY : wait, 'a worker');
  }
  monitor.setRunning(true);
  meter?.work(cpu.retired);
}

function run(): HartState {
  let trap: Trap | undefined;
  monitor.setRunning(true);
  try {
    for (let slice = 0; trap === undefined && !mustHalt(); slice = (slice + 1) % SLICES_PER_LOOK) {
      if (slice === 0) meter?.work(cpu.retired);
      const pause = cpu.run(SLICE);
      if (pause === 'wfi') sleep();
      else if (pause !== 'yield') trap = pause;
    }
  } finally {
    monitor.setRunning(false);
    rest();
  }
  return {
    hartId,
    pc: cpu.pc,
    mode: cpu.csrs.mode === MACHINE ? 'machine' : 'user',
    registers: Array.from(cpu.state.subarray(0, 32), (value: number): number => value >>> 0),
    instructions: cpu.retired - retiredAtLaunch,
    trap: trap && {
      cause: trap.cause >>> 0,
      value: trap.value >>> 0,
      instruction: cpu.bitsAt(cpu.pc),
      reason: trap.reason,
    },
  };
}

const api: HartApi = {
  launch(launch: Launch): HartState {
    isCall = launch.isCall;
    retiredAtLaunch = cpu.retired;
    bus.tohost = launch.tohost;
    cpu.reset(launch.pc);
    cpu.synchronizeCode();
    cpu.escapeFrom = isCall ? HOST_ADDRESSES : Number.POSITIVE_INFINITY;
    for (const [register, value] of Object.entries(launch.registers)) cpu.state[Number(register)] = value;
    for (const [entry, { config, address }] of (launch.pmp ?? []).entries()) {
      cpu.pmp.setAddress(entry, address);
      cpu.pmp.setConfig(entry, config);
    }
    if (launch.isUser) cpu.csrs.mode = USER;
    return run();
  },

  resume(low: number, high: number): HartState {
    cpu.state[Register.a0] = low;
    cpu.state[Register.a1] = high;
    cpu.pc = cpu.state[Register.ra] as number;
    return run();
  },
};
expose(api);
