/**
 * The threads around a packet buffer: a pool whose tasks write to it, a dispatcher that reads it on the event loop,
 * and a typed handle for one worker. What a thread holds when it dies is freed.
 *
 * @packageDocumentation
 */

// # The pool

export { createPool, type Pool, type PoolOptions, type TaskOptions } from './pool.js';

// # The dispatcher

export { createDispatcher, type Dispatcher, type DispatcherOptions } from './dispatcher.js';
export type { PacketHandler, Routes, Subscription, SubscriptionOptions } from './subscription.js';

// # One worker

export { expose, type Remote, type StartWorkerOptions, startWorker, type WorkerHandle } from './handle.js';

// # Threads that die

export type { Reclaimable } from './arguments.js';
export { WorkerGoneError } from './errors.js';
export { supervise } from './supervise.js';
