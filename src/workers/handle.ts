/// <reference lib="esnext.disposable" preserve="true" />
import { MessageChannel, type MessagePort, parentPort, Worker, type WorkerOptions } from 'node:worker_threads';
import { checkSignal } from '../core/doorbell.js';
import { checkFunction, checkOptions, WesterlyError, wrongType } from '../core/errors.js';
import { checkReclaimable, moduleUrl, type Reclaimable } from './arguments.js';
import { crashed, reportDomExceptions, throwUncaught, WorkerGoneError } from './errors.js';
import { installHandlers, Link, refuseAbsentMethods, serve } from './link.js';
import { supervise } from './supervise.js';

/** A value as another thread receives it: a function always returns a promise there. @inline */
type RemoteValue<T> = T extends (...args: infer Arguments) => infer Result
  ? (...args: { [I in keyof Arguments]: RemoteArgument<Arguments[I]> }) => Promise<RemoteValue<Awaited<Result>>>
  : T;

/** What a caller may pass for a parameter: where a worker awaits a callback, one that is not async will do. @inline */
type RemoteArgument<T> = T extends (...args: infer Arguments) => infer Result
  ? (...args: Arguments) => Result | Awaited<Result>
  : T;

/** What a worker exposed, as its parent sees it: every method and property gives a promise. */
export type Remote<Api> = {
  readonly [Key in keyof Api]: Api[Key] extends (...args: never[]) => unknown
    ? RemoteValue<Api[Key]>
    : Promise<Api[Key]>;
};

/** The options of `startWorker`: those of `new Worker` but `eval`, and these. */
export interface StartWorkerOptions extends Omit<WorkerOptions, 'eval'> {
  /** Buffers and rings to supervise the worker on. A buffer that is an argument or result needs no mention here. */
  buffers?: readonly Reclaimable[] | undefined;
  /** Gives up on the start, and terminates the worker. It has no effect afterwards. */
  signal?: AbortSignal | undefined;
  /** Called if the worker ends other than by `close()`. Without it, an error that rejects no call is uncaught. */
  onError?: ((error: WorkerGoneError) => void) | undefined;
}

/** A running worker that has called `expose`. */
export interface WorkerHandle<Api> extends AsyncDisposable {
  /** Calls reject with a `WorkerGoneError` once the worker has ended, and with `ENOENT` for an unknown method. */
  readonly api: Remote<Api>;
  /** After its `unref()`, only pending calls keep the process alive. */
  readonly worker: Worker;
  /** Rejects pending calls, terminates the worker, and resolves once all that it held is reclaimed. */
  close(): Promise<void>;
}

/** The message with which a worker says that it is ready, and on which port it takes calls. */
const READY = 'westerly:ready';

let exposed = false;

/** In a worker: offers `api` to the parent, whose `startWorker` resolves now. A second call is `EALREADY`. */
export function expose(api: object): void {
  if (parentPort === null) throw new WesterlyError('EINVAL', 'expose() is for workers, and this is the main thread');
  if (Object(api) !== api) throw wrongType('api', 'an object', api);
  if (exposed) throw new WesterlyError('EALREADY', 'This worker has already called expose()');
  exposed = true;
  reportDomExceptions();
  installHandlers();
  const { port1, port2 } = new MessageChannel();
  refuseAbsentMethods(api, port1);
  serve(api, port1);
  parentPort.postMessage({ [READY]: port2 }, [port2]);
}

/** Resolves on `exit`, with what the worker died of. Buffers have been reclaimed by then. */
function deathOf(worker: Worker): Promise<{ cause: unknown; threw: boolean }> {
  return new Promise((resolve: (death: { cause: unknown; threw: boolean }) => void): void => {
    const errors: unknown[] = [];
    worker.on('error', (error: unknown): void => void errors.push(error));
    worker.once('exit', (code: number): void => {
      const threw = errors.length > 0;
      resolve({ cause: threw ? errors[0] : new Error(`it exited with code ${code}`), threw });
    });
  });
}

function portOf(worker: Worker): Promise<MessagePort> {
  return new Promise((resolve: (port: MessagePort) => void): void => {
    worker.on('message', function onMessage(message: { [READY]?: MessagePort } | undefined): void {
      if (message?.[READY] === undefined) return;
      worker.off('message', onMessage);
      resolve(message[READY]);
    });
  });
}

/** Starts a worker, and resolves once it has called `expose`. Rejects with `ECRASHED` if it ends first. */
export async function startWorker<Api>(
  filename: string | URL,
  options: StartWorkerOptions = {},
): Promise<WorkerHandle<Api>> {
  checkOptions(options, '{ buffers, workerData }');
  const { buffers = [], signal, onError, ...workerOptions } = options;
  for (const buffer of buffers) checkReclaimable('Each of buffers', buffer);
  if (onError !== undefined) checkFunction('onError', onError);
  checkSignal(signal);
  installHandlers();

  const url = moduleUrl(filename);
  const who = `The worker ${options.name ?? url.href}`;
  const worker = new Worker(url, workerOptions);
  const superviseOn = (buffer: Reclaimable): void => supervise(worker, buffer);
  for (const buffer of buffers) superviseOn(buffer);
  const death = deathOf(worker);

  const giveUp = (): void => void worker.terminate();
  signal?.addEventListener('abort', giveUp);
  const first = await Promise.race([portOf(worker), death]);
  signal?.removeEventListener('abort', giveUp);
  if (signal?.aborted) {
    await death;
    throw signal.reason;
  }
  if ('cause' in first) throw crashed(`${who}, which had not called expose(),`, first.cause);

  const link = new Link(first, superviseOn);
  let closed = false;
  death
    .then(({ cause, threw }: Awaited<typeof death>): void => {
      if (closed) return;
      const error = crashed(who, cause);
      const rejectedCalls = link.fail(error);
      if (onError !== undefined) onError(error);
      else if (threw && rejectedCalls === 0) throw error;
    })
    .catch(throwUncaught);

  async function close(): Promise<void> {
    closed = true;
    link.fail(new WorkerGoneError('ECLOSED', `${who} was closed`));
    await Promise.all([worker.terminate(), death]);
  }
  return { api: link.wrap() as Remote<Api>, worker, close, [Symbol.asyncDispose]: close };
}
