import { outOfRange } from '../../core/errors.js';

export function isAddress(text: string): boolean {
  return typeof text === 'string' && /^[\da-f]{2}([:-][\da-f]{2}){5}$/i.test(text);
}

/** The six bytes of an Ethernet or Bluetooth address, in the order in which they are written. */
export function parseAddress(name: string, text: string): Buffer {
  if (!isAddress(text)) {
    throw outOfRange(name, 'six bytes in hexadecimal, like 02:00:00:12:34:56', text);
  }
  return Buffer.from(text.replace(/[:-]/g, ''), 'hex');
}
