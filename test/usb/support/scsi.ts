import { hex } from './hex.js';

export function wrapper(tag, command, length, direction, unit = 0) {
  const bytes = Buffer.alloc(31);
  const block = hex(command);
  bytes.write('USBC');
  bytes.writeUInt32LE(tag, 4);
  bytes.writeUInt32LE(length, 8);
  bytes.set([direction === 'in' ? 0x80 : 0, unit, block.length, ...block], 12);
  return bytes;
}
