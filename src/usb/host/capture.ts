/// <reference lib="esnext.disposable" preserve="true" />
import { closeSync, constants, fstatSync, ftruncateSync, openSync, statSync, writeFileSync } from 'node:fs';
import type { WesterlyError } from '../../core/errors.js';
import { fileError } from '../../text/index.js';
import type { Monitor, Sighting } from './port.js';
import { encodeRecord, fileHeader } from './usbmon.js';

/** A capture file that is being written. It is whole after each transfer. */
export interface UsbCapture extends Disposable {
  /** Ends the capture. Throws if a write has failed, which ended it earlier. */
  close(): void;
}

/** Opening a named pipe that nobody reads would block the thread, and Ctrl-C with it. The probe fails instead. */
function openForWriting(path: string): number {
  const isPipe = statSync(path, { throwIfNoEntry: false })?.isFIFO();
  const probe = isPipe ? openSync(path, constants.O_WRONLY | constants.O_NONBLOCK) : undefined;
  try {
    return openSync(path, 'w');
  } finally {
    if (probe !== undefined) closeSync(probe);
  }
}

/** Writes each record at once, so that memory stays flat and the file is whole however the process ends. */
export class Capture implements Monitor, UsbCapture {
  readonly #path: string;
  readonly #monitors: Set<Monitor>;
  #file: number | undefined;
  #size = 0;
  #failure: WesterlyError | undefined;

  constructor(path: string, monitors: Set<Monitor>) {
    this.#path = path;
    this.#monitors = monitors;
    try {
      this.#file = openForWriting(path);
      this.#append(fileHeader());
    } catch (error) {
      throw this.#fail(error);
    }
    monitors.add(this);
  }

  see(sighting: Sighting): void {
    try {
      this.#append(encodeRecord(sighting));
    } catch (error) {
      process.emitWarning(this.#fail(error));
    }
  }

  #append(bytes: Buffer): void {
    const file = this.#file as number;
    try {
      writeFileSync(file, bytes);
      this.#size += bytes.length;
    } catch (error) {
      // A full disk takes a part of the record, which readers would report as damage.
      if (fstatSync(file).isFile()) ftruncateSync(file, this.#size);
      throw error;
    }
  }

  #fail(cause: unknown): WesterlyError {
    this.#failure = fileError(`Cannot write the capture ${this.#path}`, cause, { ENXIO: 'nobody reads it yet' });
    this.#stop();
    return this.#failure;
  }

  #stop(): void {
    this.#monitors.delete(this);
    if (this.#file !== undefined) closeSync(this.#file);
    this.#file = undefined;
  }

  close(): void {
    this.#stop();
    if (this.#failure !== undefined) throw this.#failure;
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
