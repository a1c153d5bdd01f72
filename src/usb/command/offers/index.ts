// The functions of `westerly usb`: one line for each.

export { btHci } from './bt-hci.js';
export { cdcAcm } from './cdc-acm.js';
export { cdcEcm } from './cdc-ecm.js';
export { hidKeyboard } from './hid-keyboard.js';
export { hidMouse } from './hid-mouse.js';
export { msc } from './msc.js';
export { sourceSink } from './source-sink.js';
export { uac2 } from './uac2.js';
export { uvc } from './uvc.js';
