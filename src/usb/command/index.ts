// What `westerly usb` does. This layer is internal: package.json does not export it.

export { Misuse } from './misuse.js';
export { describeFunctions } from './orders.js';
export { serveFunctions, type UsbCommandOptions } from './serve.js';
