import { SourceSink } from '../../functions/source-sink.js';
import { Misuse } from '../misuse.js';
import type { Offer } from '../offer.js';
import type { Stage } from '../stage.js';

export const sourceSink: Offer = {
  name: 'source-sink',
  argument: '[=mod63]',
  summary: "endpoints for Linux's usbtest, as 0525:a4a0",
  identity: { vendorId: 0x0525, productId: 0xa4a0 },
  create(pattern: string | undefined, stage: Stage): SourceSink {
    if (pattern !== undefined && pattern !== 'mod63') throw new Misuse('source-sink takes no argument but mod63');
    const tester = new SourceSink({ pattern });
    stage.defer((): void => {
      if (!stage.isServing) return;
      const { sent, received, mismatches } = tester.stats();
      stage.say(`source-sink sent ${sent} bytes and received ${received}, with ${mismatches} mismatches.`);
    });
    return tester;
  },
};
