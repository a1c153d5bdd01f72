import { closeSync, existsSync, openSync, realpathSync, rmSync } from 'node:fs';
import { extname } from 'node:path';
import { WesterlyError } from '../../../core/errors.js';
import { fileError } from '../../../text/index.js';
import { type AudioChunk, WavWriter } from '../../index.js';
import { checkIsReplaceable, statsOf } from '../files.js';
import type { Stage } from '../stage.js';

/** RIFF, RF64 or BW64, a size, and WAVE. */
const WAV_HEAD = /^(52494646|52463634|42573634).{8}57415645/;

/** OUT-2.wav, or the next that does not exist: only a file that the user has named may be replaced. */
function freeNameAfter(path: string): string {
  const extension = extname(path);
  for (let number = 2; ; number++) {
    const name = `${path.slice(0, path.length - extension.length)}-${number}${extension}`;
    if (!existsSync(name)) return name;
  }
}

/** A WAV file has one format and 4 GiB. Past either, the recording goes on in another. */
export class Recorder {
  readonly #path: string;
  readonly #stage: Stage;
  readonly #isNew: boolean;
  #writer: WavWriter | undefined;

  constructor(path: string, stage: Stage) {
    // The header is rewritten in place, and opening a pipe would wait for ever.
    const stats = statsOf(path);
    if (stats?.isFile() === false) {
      throw new WesterlyError('EINVAL', `uac2 cannot record into ${path}, which is no regular file`);
    }
    checkIsReplaceable('uac2', path, 'a WAV file', WAV_HEAD);
    // Fails now if it cannot be written, but keeps what it holds until there is something to record.
    try {
      closeSync(openSync(path, 'a'));
    } catch (cause) {
      throw fileError(`uac2 cannot record into ${path}`, cause);
    }
    stage.files.claim('uac2', 'write', path);
    this.#path = path;
    this.#stage = stage;
    this.#isNew = stats === undefined;
  }

  write(chunk: AudioChunk): void {
    const { rate, bits, samples } = chunk;
    if (this.#writer?.format.rate !== rate || this.#writer.format.bits !== bits || !this.#writer.fits(samples)) {
      const path = this.#writer === undefined ? this.#path : freeNameAfter(this.#path);
      const next = new WavWriter(path, chunk);
      this.#writer?.close();
      this.#writer = next;
      this.#stage.say(`uac2 records ${bits} bits at ${rate} Hz into ${path}.`);
    }
    this.#writer.write(samples);
  }

  /** With nothing recorded, a start that has failed leaves no new file, and any other leaves one with no samples. */
  close(): void {
    this.#writer?.close();
    if (statsOf(this.#path)?.size !== 0) return;
    if (this.#stage.isServing) new WavWriter(this.#path, { rate: 48_000, bits: 16, channels: 2 }).close();
    else if (this.#isNew) rmSync(realpathSync(this.#path));
  }
}
