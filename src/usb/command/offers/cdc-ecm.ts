import { once } from 'node:events';
import { CdcEcm } from '../../functions/cdc-ecm/cdc-ecm.js';
import { HEADER_BYTES } from '../../functions/cdc-ecm/frames.js';
import type { Offer } from '../offer.js';
import type { Stage } from '../stage.js';
import { answer, type Station } from './ping-responder.js';

const STATION: Station = { mac: Buffer.of(0x02, 0x57, 0x45, 0, 0, 1), ip: Buffer.of(192, 0, 2, 1) };
const MTU = 1500;
const LONGEST_FRAME = MTU + HEADER_BYTES;

async function respond({ stream }: CdcEcm, signal: AbortSignal): Promise<void> {
  for await (const frame of stream) {
    const reply = answer(frame, STATION);
    if (reply === undefined || reply.length > LONGEST_FRAME) continue;
    if (!stream.write(reply)) await once(stream, 'drain', { signal });
  }
}

export const cdcEcm: Offer = {
  name: 'cdc-ecm',
  summary: 'Ethernet to 192.0.2.1, which answers ping',
  create(_: unknown, stage: Stage): CdcEcm {
    const adapter = new CdcEcm({ mtu: MTU });
    stage.spawn(respond(adapter, stage.signal));
    return adapter;
  },
};
