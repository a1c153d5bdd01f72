import { describeValue } from '../../../core/errors.js';
import { isAddress } from '../../functions/addresses.js';
import { BluetoothHci } from '../../functions/bt-hci/bt-hci.js';
import { LeController } from '../../functions/bt-hci/le-controller.js';
import { Misuse } from '../misuse.js';
import type { Offer } from '../offer.js';

export const btHci: Offer = {
  name: 'bt-hci',
  argument: '[=ADDRESS]',
  summary: 'a Bluetooth LE controller',
  first: true,
  create(address: string | undefined): BluetoothHci {
    if (address !== undefined && !isAddress(address)) {
      throw new Misuse(`bt-hci takes an address like 02:00:00:12:34:56, not ${describeValue(address)}`);
    }
    return new BluetoothHci({ controller: new LeController({ address }) });
  },
};
