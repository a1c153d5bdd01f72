import { fstatSync } from 'node:fs';
import type { Display } from './display.js';
import { LiveDisplay } from './live.js';
import { PlainDisplay } from './plain.js';

/** The display that suits this process's standard output and error. */
export function openDisplay(show: boolean): Display {
  const { stdout, stderr, env } = process;
  const [out, error] = [fstatSync(stdout.fd), fstatSync(stderr.fd)];
  // The reader of a pipe, such as `tee` or `less`, may write to the terminal at any moment.
  const isPiped = out.isFIFO() || out.isSocket();
  const isShared = out.dev === error.dev && out.ino === error.ino;
  if (show && stderr.isTTY && !isPiped && env.TERM !== 'dumb') {
    return new LiveDisplay(stdout, stderr, { isShared: stdout.isTTY === true, colors: !env.NO_COLOR });
  }
  return new PlainDisplay(stdout, stderr, { show, isShared });
}
