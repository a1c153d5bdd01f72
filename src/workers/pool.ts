/// <reference lib="esnext.disposable" preserve="true" />
import { availableParallelism } from 'node:os';
import type { TransferListItem, Worker, WorkerOptions } from 'node:worker_threads';
import { Piscina } from 'piscina';
import { checkSignal } from '../core/doorbell.js';
import { checkFunction, checkInteger, checkOptions, WesterlyError } from '../core/errors.js';
import type { PacketBuffer } from '../core/index.js';
import { checkBuffer, moduleUrl } from './arguments.js';
import { crashed, reviveError, throwUncaught, WorkerGoneError } from './errors.js';
import type { TaskFailure, TaskMessage } from './pool-worker.js';
import { supervise } from './supervise.js';

/** The options of `createPool`. Those that Piscina has keep its names, and those of `Worker` are passed on. */
export interface PoolOptions
  extends Pick<WorkerOptions, 'argv' | 'env' | 'execArgv' | 'resourceLimits' | 'workerData'> {
  /** The module that exports the tasks. Each is called with its input and a producer. */
  filename: string | URL;
  /** Where tasks write. Each running task takes one of its `maxProducers` places. */
  buffer: PacketBuffer;
  /** The export that `run` calls unless it names another: `default` by default. */
  name?: string | undefined;
  /** One for each core by default, and 4,096 at most. */
  maxThreads?: number | undefined;
  /** `maxThreads` by default. Idle threads do not keep the process alive. */
  minThreads?: number | undefined;
  /** How many milliseconds a thread beyond `minThreads` may idle: 0 by default. */
  idleTimeout?: number | undefined;
  /** How many async tasks share a thread: 1 by default. Aborting one ends them all. */
  concurrentTasksPerWorker?: number | undefined;
  /** How many tasks may wait for a thread. No limit by default; past it, `run` rejects with `EAGAIN`. */
  maxQueue?: number | undefined;
  /** How an idle thread waits for its next task, as in Piscina. */
  atomics?: 'sync' | 'async' | 'disabled' | undefined;
  /** Gets the death of a thread that had no task to reject. By default that is an uncaught exception. */
  onError?: ((error: WorkerGoneError) => void) | undefined;
}

/** The options of one task. */
export interface TaskOptions {
  /** The export to call: the pool's `name` by default. */
  name?: string | undefined;
  /** Aborting a running task terminates its thread. */
  signal?: AbortSignal | undefined;
  /** Parts of the input that are moved to the thread, and not cloned. */
  transferList?: readonly TransferListItem[] | undefined;
}

/** Threads that run tasks, each with a producer of its own. */
export interface Pool<Input = unknown, Output = unknown> extends AsyncDisposable {
  /** The live threads. */
  readonly threads: readonly Worker[];
  /**
   * However the task ends, it holds nothing in the buffer by the time this settles. Rejects with what the task
   * threw, with the signal's reason, or with a `WorkerGoneError`.
   */
  run(input: Input, options?: TaskOptions): Promise<Output>;
  /** Takes no more tasks, waits for those it has, and stops the threads. The buffer stays open. */
  close(): Promise<void>;
  /** Stops the threads now. Unfinished tasks reject with `ECLOSED`. */
  destroy(): Promise<void>;
}

type PiscinaOptions = NonNullable<ConstructorParameters<typeof Piscina>[0]>;

const MOST_THREADS = 4096;

class BufferPool<Input, Output> implements Pool<Input, Output> {
  readonly #piscina: Piscina<TaskMessage | undefined, Output>;
  readonly #buffer: PacketBuffer;
  readonly #url: string;
  readonly #name: string;
  readonly #mostTasks: number;
  readonly #tasks = new Set<Promise<Output>>();
  /** Exits of threads that Piscina has let go. Until then they may still be writing. */
  readonly #exits = new Set<Promise<void>>();
  /** The same, for those let go in this tick: Piscina rejects a thread's tasks in the tick that it drops it. */
  #justDropped: Promise<void>[] = [];
  #closed = false;
  #destroyed: Promise<void> | undefined;
  #stopReason = new WorkerGoneError('ECLOSED', 'The pool was destroyed before the task ended');

  constructor({ filename, buffer, name = 'default', maxQueue, onError = throwUncaught, ...options }: PoolOptions) {
    const { maxThreads = Math.max(availableParallelism(), options.minThreads ?? 1) } = options;
    const { minThreads = maxThreads, concurrentTasksPerWorker = 1 } = options;
    checkBuffer('buffer', buffer);
    checkFunction('onError', onError);
    checkInteger('maxThreads', maxThreads, 1, MOST_THREADS);
    checkInteger('minThreads', minThreads, 0, maxThreads);
    checkInteger('concurrentTasksPerWorker', concurrentTasksPerWorker, 1, MOST_THREADS);
    if (maxQueue !== undefined) checkInteger('maxQueue', maxQueue, 0, Number.MAX_SAFE_INTEGER);
    this.#buffer = buffer;
    this.#url = moduleUrl(filename).href;
    this.#name = name;
    this.#mostTasks = maxThreads * concurrentTasksPerWorker + (maxQueue ?? Number.POSITIVE_INFINITY);

    // An option that is present but undefined would replace Piscina's default.
    const given = Object.entries(options).filter(([, value]: [string, unknown]): boolean => value !== undefined);
    this.#piscina = new Piscina({
      ...(Object.fromEntries(given) as PiscinaOptions),
      filename: new URL('./pool-worker.js', import.meta.url).href,
      minThreads,
      maxThreads,
      recordTiming: false,
    });
    this.#piscina.on('workerDestroy', ({ id }: { id: number }): void => this.#onDropped(id));
    this.#piscina.on('error', (cause: unknown): void => {
      // With no thread dropped, this is a late word from one whose task was aborted, such as its result.
      if (this.#justDropped.length === 0) return;
      const error = crashed('A thread of the pool', cause);
      if (this.threads.length > 0 || this.#tasks.size === 0) {
        onError(error);
      } else {
        // Threads die as they start, so the waiting tasks will never get one.
        this.#stopReason = error;
        this.destroy();
      }
    });
  }

  get threads(): readonly Worker[] {
    return this.#piscina.threads;
  }

  async run(input: Input, options: TaskOptions = {}): Promise<Output> {
    checkOptions(options, '{ name, signal }');
    checkSignal(options.signal);
    if (this.#closed) throw new WorkerGoneError('ECLOSED', 'The pool is closed');
    if (this.#tasks.size >= this.#mostTasks) throw new WesterlyError('EAGAIN', 'The queue of the pool is full');
    const task = this.#execute(input, options);
    this.#tasks.add(task);
    try {
      return await task;
    } finally {
      this.#tasks.delete(task);
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.allSettled(this.#tasks);
    await this.destroy();
  }

  destroy(): Promise<void> {
    this.#closed = true;
    this.#destroyed ??= this.#stopThreads();
    return this.#destroyed;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #execute(input: Input, { name = this.#name, signal, transferList }: TaskOptions): Promise<Output> {
    const { memory, byteOffset } = this.#buffer;
    try {
      return await this.#piscina.run({ memory, byteOffset, url: this.#url, name, input }, {
        signal,
        transferList,
      } as Parameters<Piscina['run']>[1]);
    } catch (error) {
      const failure = Object(error) as TaskFailure;
      if ('taskError' in failure) throw reviveError(failure.taskError);
      if ('taskThrew' in failure) throw failure.taskThrew;

      const dropped = this.#justDropped;
      const reason = signal?.aborted ? signal.reason : this.#explain(error, dropped.length > 0);
      await Promise.all(dropped);
      this.#replaceLastThread();
      throw reason;
    }
  }

  #explain(error: unknown, threadDropped: boolean): unknown {
    if (this.#destroyed !== undefined) return this.#stopReason;
    return threadDropped ? crashed('The thread of the task', error) : error;
  }

  /** Piscina still lists the thread when it announces this. The id is -1 if the thread has already exited. */
  #onDropped(id: number): void {
    if (this.#justDropped.length === 0) {
      // A tick that is queued from a microtask runs after all the others, so after every rejection's handler.
      queueMicrotask((): void =>
        process.nextTick((): void => {
          this.#justDropped = [];
        }),
      );
    }
    for (const worker of this.threads) {
      if (worker.threadId !== id) continue;
      supervise(worker, this.#buffer);
      const exit = new Promise<void>((resolve: () => void): void => {
        if (id < 0) resolve();
        else worker.once('exit', resolve);
      }).then((): void => void this.#exits.delete(exit));
      this.#exits.add(exit);
      this.#justDropped.push(exit);
    }
  }

  /** Piscina starts a thread when a task arrives, but not always for those that already wait. */
  #replaceLastThread(): void {
    if (this.#destroyed !== undefined || this.threads.length > 0 || this.#piscina.queueSize === 0) return;
    this.#piscina.run(undefined).catch((): void => {});
  }

  async #stopThreads(): Promise<void> {
    // The exit of a thread that was dropped earlier makes Piscina start another, even after `destroy`.
    do {
      await this.#piscina.destroy();
      await Promise.all(this.#exits);
    } while (this.threads.length > 0);
  }
}

/** A Piscina pool whose tasks write to `buffer`. */
export function createPool<Input = unknown, Output = unknown>(options: PoolOptions): Pool<Input, Output> {
  checkOptions(options, '{ filename, buffer }');
  return new BufferPool(options);
}
