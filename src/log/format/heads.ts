import { hostname } from 'node:os';
import { Output } from './output.js';
import { Fragment } from './pieces.js';

/** A power of two. Threads beyond it share a place, and are only slower. */
const KEPT_HEADS = 16;
const LEVEL = new Fragment('{"level":');
const TIME = new Fragment(',"time":');

class Head {
  readonly text = new Fragment('{');
  level = -1;
  time = Number.NaN;
  threadId = -1;
}

/** The start of each thread's last line, up to its fields, which its next line most likely shares. */
export class LineHeads {
  readonly #origin = new Fragment(`,"pid":${process.pid},"hostname":${JSON.stringify(hostname())},"threadId":`);
  readonly #heads: readonly Head[] = Array.from({ length: KEPT_HEADS }, (): Head => new Head());
  readonly #scratch = new Output(0);

  /** Valid until the next call. */
  of(level: number, time: number, threadId: number): Fragment {
    const head = this.#heads[threadId & (KEPT_HEADS - 1)] as Head;
    if (time !== head.time || threadId !== head.threadId || level !== head.level)
      this.#renew(head, level, time, threadId);
    return head.text;
  }

  #renew(head: Head, level: number, time: number, threadId: number): void {
    const out = this.#scratch;
    out.clear();
    out.fragment(LEVEL);
    out.int32(level);
    out.fragment(TIME);
    out.number(time);
    out.fragment(this.#origin);
    out.int32(threadId);
    out.ascii(',');
    out.copyTo(head.text);
    head.level = level;
    head.time = time;
    head.threadId = threadId;
  }
}
