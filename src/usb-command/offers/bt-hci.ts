import { BluetoothHci } from '../../usb/functions/bt-hci/bt-hci.js';
import { LeController } from '../../usb/functions/bt-hci/le-controller.js';
import type { Offer } from '../offer.js';

export const btHci: Offer = {
  name: 'bt-hci',
  argument: '[=ADDRESS]',
  summary: 'a Bluetooth LE controller, by default 02:57:45:00:00:03',
  first: true,
  create: (address: string | undefined): BluetoothHci =>
    new BluetoothHci({ controller: new LeController({ address }) }),
};
