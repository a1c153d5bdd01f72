/**
 * A logging backend for many threads, with pino's calls and output. Every thread writes binary records into one
 * packet buffer, and one consumer formats and writes them. Each record that is lost is counted and reported.
 *
 * @packageDocumentation
 */

// # The backend
export { createLogBackend } from './backend.js';
// # Existing code
export { superviseLogging } from './channel.js';
export { routeConsole } from './console.js';
// # Loggers
export { createLogger } from './logger.js';
export { pinoDestination } from './pino-destination.js';
export type {
  LogBackend,
  LogBackendOptions,
  Logger,
  LoggerOptions,
  LogHandle,
  LogLevel,
  LogLosses,
  LogMethod,
  LogStats,
  LogStream,
  RedactOptions,
} from './types.js';
