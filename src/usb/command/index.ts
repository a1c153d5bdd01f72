// What `westerly usb` does. It is internal: package.json does not export it.

export { Misuse } from './misuse.js';
export { describeFunctions } from './orders.js';
export { serveFunctions, type UsbCommandOptions } from './serve.js';
