export { createLogBackend } from './backend.js';
export { superviseLogging } from './channel.js';
export { routeConsole } from './console.js';
export { createLogger } from './logger.js';
export { pinoDestination } from './pino-destination.js';
export type {
  LogBackend,
  LogBackendOptions,
  Logger,
  LoggerOptions,
  LogHandle,
  LogLosses,
  LogMethod,
  LogStats,
  LogStream,
  RedactOptions,
} from './types.js';
