import { CdcAcm } from '../../functions/cdc-acm/cdc-acm.js';
import type { Offer } from '../offer.js';

export const cdcAcm: Offer = {
  name: 'cdc-acm',
  summary: 'a serial port that echoes',
  create(): CdcAcm {
    const port = new CdcAcm();
    port.stream.pipe(port.stream);
    return port;
  },
};
