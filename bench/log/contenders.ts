import { once } from 'node:events';
import { createWriteStream } from 'node:fs';
import pino from 'pino';
import { createLogger, type LogBackendOptions, type LogHandle, pinoDestination } from 'westerly/log';
import winston from 'winston';

export interface Fields {
  user: string;
  id: number;
  ok: boolean;
}

/** One worker's logger. */
export interface Subject {
  logger: Record<'info' | 'debug', (fields: Fields, message: string) => unknown>;
  /** Resolves when this worker's lines are in the file, or in the backend's hands. */
  close(): Promise<unknown>;
}

export interface Contender {
  readonly family: 'westerly' | 'pino' | 'other';
  /** Set if the main thread runs a backend. */
  readonly backend?: LogBackendOptions;
  open(file: string, handle: LogHandle): Promise<Subject>;
}

type PinoStream = ReturnType<typeof pino.transport>;

const nothingToClose = async (): Promise<void> => {};

async function openWesterly(_: string, handle: LogHandle): Promise<Subject> {
  return { logger: createLogger(handle), close: nothingToClose };
}

function pinoWith(open: (file: string) => PinoStream, opensAtOnce = false): Contender {
  return {
    family: 'pino',
    async open(file: string): Promise<Subject> {
      const stream = open(file);
      if (!opensAtOnce) await once(stream, 'ready');
      const close = (): Promise<unknown> => {
        const closed = once(stream, 'close');
        (stream as { ref?(): void }).ref?.();
        stream.end();
        return closed;
      };
      return { logger: pino(stream), close };
    },
  };
}

async function openWinston(file: string): Promise<Subject> {
  const stream = createWriteStream(file, { flags: 'a' });
  await once(stream, 'open');
  const transport = new winston.transports.Stream({ stream });
  const format = winston.format.combine(winston.format.timestamp(), winston.format.json());
  const logger = winston.createLogger({ format, transports: [transport] });
  return {
    logger: {
      info: (fields: Fields, message: string): unknown => logger.info(message, fields),
      debug: (fields: Fields, message: string): unknown => logger.debug(message, fields),
    },
    async close(): Promise<void> {
      await once(logger.end(), 'finish');
      await once(stream.end(), 'close');
    },
  };
}

/** pino's docs suggest 4 KiB. Larger buffers are slower. */
const buffered = (minLength: number, sync: boolean): Contender =>
  pinoWith((dest: string): PinoStream => pino.destination({ dest, sync, minLength }) as never, sync);

export const CONTENDERS: Readonly<Record<string, Contender>> = {
  Westerly: { family: 'westerly', backend: {}, open: openWesterly },
  'Westerly, log thread': { family: 'westerly', backend: { thread: true }, open: openWesterly },
  'pino, synchronous': buffered(0, true),
  'pino, 1 KiB buffer': buffered(1024, true),
  'pino, 4 KiB buffer': buffered(4096, true),
  'pino, 4 KiB buffer, asynchronous': buffered(4096, false),
  'pino, transport': pinoWith(
    (destination: string): PinoStream => pino.transport({ target: 'pino/file', options: { destination } }),
  ),
  'pino into pinoDestination': {
    family: 'other',
    backend: {},
    open: async (_: string, handle: LogHandle): Promise<Subject> => ({
      logger: pino({}, pinoDestination(handle)),
      close: nothingToClose,
    }),
  },
  winston: { family: 'other', open: openWinston },
};
