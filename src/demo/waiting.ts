/** What is lost may be the very thing that a step waits for, so no such wait is without an end. */
import { WesterlyError } from '../core/index.js';

/** Counted in ticks and not read off the clock, so that a process that was suspended does not take that for a stall. */
const STALL_SECONDS = 30;

/** For work of a fraction of a second. If it stalls, it is left to end when the machine closes. */
export function unlessStalled<Result>(name: string, work: Promise<Result>): Promise<Result> {
  return new Promise((resolve: (result: Result) => void, reject: (error: unknown) => void): void => {
    let seconds = 0;
    const onTick = (): void => {
      if (++seconds < STALL_SECONDS) return;
      reject(new WesterlyError('ETIMEDOUT', `Something was lost: ${name} has not answered for ${STALL_SECONDS} s`));
    };
    const timer = setInterval(onTick, 1000).unref();
    work.then(resolve, reject).finally((): void => clearInterval(timer));
  });
}
