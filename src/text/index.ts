// Text for people. This layer is internal: package.json does not export it.
export { fileError } from './file-error.js';
export { formatCodePoint, hex } from './hex.js';
export { printable, printableJson, printableLines } from './printable.js';
export { formatBytes, formatCount, formatRate, formatSize, plural } from './quantities.js';
export { systemCause } from './system-error.js';
export { formatTable } from './table.js';
export { displayWidth, pad, truncate } from './width.js';
