import { SourceSink, type SourceSinkOptions } from '../../usb/functions/source-sink.js';
import type { Offer, Stage } from '../offer.js';

export const sourceSink: Offer = {
  name: 'source-sink',
  argument: '[=mod63]',
  summary: "test endpoints for Linux's usbtest driver, as 0525:a4a0",
  identity: { vendorId: 0x0525, productId: 0xa4a0 },
  create(argument: string | undefined, { defer, say }: Stage): SourceSink {
    const tester = new SourceSink({ pattern: argument as SourceSinkOptions['pattern'] });
    defer((): void => {
      const { sent, received, mismatches } = tester.stats();
      say(`source-sink sent ${sent} bytes and received ${received}, with ${mismatches} mismatches.`);
    });
    return tester;
  },
};
