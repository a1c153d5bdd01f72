export type { Reclaimable } from './arguments.js';
export { createDispatcher, type Dispatcher, type DispatcherOptions } from './dispatcher.js';
export { WorkerGoneError } from './errors.js';
export {
  expose,
  type Remote,
  type RemoteArgument,
  type RemoteValue,
  type StartOptions,
  startWorker,
  type WorkerHandle,
} from './handle.js';
export { createPool, type Pool, type PoolOptions, type RunOptions } from './pool.js';
export type { PacketHandler, Routes, Subscription, SubscriptionOptions } from './subscription.js';
export { supervise } from './supervise.js';
