/**
 * A logging backend for many threads, with pino's calls and output. Every thread writes binary records into one
 * packet buffer, and one consumer formats and writes them. Each record that is lost is counted and reported.
 *
 * @packageDocumentation
 */

// # The backend

export { createLogBackend } from './backend.js';
export { superviseLogging } from './channel.js';
export type { LogBackend, LogBackendOptions, LogHandle, LogLosses, LogStats, LogStream } from './types.js';

// # Loggers

export { createLogger } from './logger.js';
export type { Logger, LoggerOptions, LogLevel, LogMethod, RedactOptions } from './types.js';

// # Existing code

export { routeConsole } from './console.js';
export { pinoDestination } from './pino-destination.js';
