/** The bulk-only transport, revision 1.0. The numbers of cases are those of its section 6.7. */
import type { ActiveEndpoint } from '../../device/function.js';
import { type LogicalUnit, NO_DATA, type Task } from './scsi.js';
import { CheckCondition, Sense } from './scsi-data.js';
import { type CommandWrapper, decodeCommand, encodeStatus, Status } from './wrappers.js';

/** A multiple of every block size and packet size. */
const CHUNK_BYTES = 131_072;

/** A reset or a disconnection has ended the transport. */
class Interrupted extends Error {}

/** Serves commands, from one reset to the next. */
export class BulkOnlyTransport {
  readonly #in: ActiveEndpoint;
  readonly #out: ActiveEndpoint;
  readonly #units: readonly LogicalUnit[];
  readonly #report: (error: unknown) => void;
  readonly #chunk = new Uint8Array(CHUNK_BYTES);
  #stopped = false;
  /** Of the current command. `#moved` counts the bytes that its task has dealt with. */
  #status: number = Status.passed;
  #moved = 0;

  constructor(
    input: ActiveEndpoint,
    output: ActiveEndpoint,
    units: readonly LogicalUnit[],
    report: (error: unknown) => void,
  ) {
    this.#in = input;
    this.#out = output;
    this.#units = units;
    this.#report = report;
  }

  /** Halts stay, as section 3.1 says, but the host can now clear them. */
  stop(): void {
    this.#stopped = true;
    for (const endpoint of [this.#in, this.#out]) {
      endpoint.dequeue();
      if (endpoint.halted) endpoint.halt();
    }
  }

  async run(): Promise<void> {
    try {
      for (;;) {
        const wrapper = decodeCommand(await this.#receive(this.#out.packetSize));
        if (wrapper === undefined) break;
        await this.#execute(wrapper);
      }
      // Section 6.6.1: only a reset recovery ends this.
      for (const endpoint of [this.#in, this.#out]) endpoint.halt({ wedged: true });
    } catch (error) {
      if (!(error instanceof Interrupted)) throw error;
    }
  }

  #checkRunning(status = 'ok'): void {
    if (this.#stopped || status === 'cancelled') throw new Interrupted();
  }

  async #receive(length: number): Promise<Uint8Array> {
    this.#checkRunning();
    const { status, data } = await this.#out.read(this.#chunk.subarray(0, length));
    this.#checkRunning(status);
    return data;
  }

  async #send(data: Uint8Array): Promise<void> {
    this.#checkRunning();
    this.#checkRunning((await this.#in.write(data)).status);
  }

  /** Runs a step of the command, unless an earlier one has failed. */
  async #attempt(unit: LogicalUnit | undefined, step: () => unknown): Promise<boolean> {
    if (this.#status === Status.failed) return false;
    try {
      await step();
      return true;
    } catch (error) {
      if (!(error instanceof CheckCondition)) throw error;
      if (error.cause !== undefined) this.#report(error.cause);
      if (unit !== undefined) unit.sense = error.sense;
      this.#status = Status.failed;
      return false;
    }
  }

  async #execute(wrapper: CommandWrapper): Promise<void> {
    const unit = this.#units[wrapper.unit];
    let task = NO_DATA;
    this.#status = Status.passed;
    this.#moved = 0;
    await this.#attempt(unit, (): void => {
      if (unit === undefined) throw new CheckCondition(Sense.noSuchUnit);
      task = unit.plan(wrapper.command);
    });
    // Cases 2, 3, 7, 8, 10 and 13. Such a command is not carried out at all.
    let disagrees = task.length > wrapper.length || (task.length > 0 && task.direction !== wrapper.direction);
    if (disagrees) task = NO_DATA;
    if (wrapper.direction === 'in') await this.#sendData(wrapper, unit, task);
    else if (!(await this.#receiveData(wrapper, unit, task))) disagrees = true;
    if (!disagrees) await this.#attempt(unit, (): unknown => task.finish?.());

    const status = disagrees ? Status.phaseError : this.#status;
    await this.#send(encodeStatus({ tag: wrapper.tag, residue: wrapper.length - this.#moved, status }));
  }

  async #sendData(wrapper: CommandWrapper, unit: LogicalUnit | undefined, task: Task): Promise<void> {
    while (this.#moved < task.length) {
      const part = this.#chunk.subarray(0, Math.min(CHUNK_BYTES, task.length - this.#moved));
      if (!(await this.#attempt(unit, (): unknown => task.move?.(this.#moved, part)))) break;
      await this.#send(part);
      this.#moved += part.length;
    }
    this.#checkRunning();
    // Cases 4, 5, 7 and 8.
    if (this.#moved < wrapper.length) this.#in.halt();
  }

  /** Takes all that the host announced, and discards what the task has no use for. False if the host sent less. */
  async #receiveData(wrapper: CommandWrapper, unit: LogicalUnit | undefined, task: Task): Promise<boolean> {
    for (let received = 0; received < wrapper.length; received += CHUNK_BYTES) {
      const wanted = Math.min(CHUNK_BYTES, wrapper.length - received);
      const data = await this.#receive(wanted);
      if (data.length < wanted) return false;
      const part = data.subarray(0, task.length - this.#moved);
      if (part.length > 0 && (await this.#attempt(unit, (): unknown => task.move?.(this.#moved, part)))) {
        this.#moved += part.length;
      }
    }
    return true;
  }
}
