import type { ActiveSetting, ClassCode, EndpointWriteResult, SettingDescription } from '../../device/function.js';
import { firstPacket, Kind } from './h4.js';

interface VoiceCounts {
  voiceSent: number;
  voiceReceived: number;
  dropped: number;
}

/** Of the alternate settings from 1 on (Core specification, volume 4, part B, table 2.1). */
const PACKET_SIZES = [9, 17, 25, 33, 49];
const QUEUED_READS = 256;
const MOST_WAITING = 64;

/** The second interface. Voice cannot wait, so what either side is not ready for is dropped and counted. */
export class Voice {
  readonly #counts: VoiceCounts;
  readonly #toController: (packet: Uint8Array) => boolean;
  #setting: ActiveSetting | undefined;
  #waiting = 0;

  constructor(counts: VoiceCounts, toController: (packet: Uint8Array) => boolean) {
    this.#counts = counts;
    this.#toController = toController;
  }

  describe(code: ClassCode): SettingDescription[] {
    const withBandwidth = (packetSize: number): SettingDescription => ({
      ...code,
      endpoints: {
        'voice-in': { direction: 'in', type: 'isochronous', packetSize },
        'voice-out': { direction: 'out', type: 'isochronous', packetSize },
      },
      run: (setting: ActiveSetting): Promise<void> => this.#receive(setting),
    });
    return [code, ...PACKET_SIZES.map(withBandwidth)];
  }

  send(packet: Uint8Array): void {
    if (this.#setting?.signal.aborted !== false || this.#waiting === MOST_WAITING) {
      this.#counts.dropped++;
      return;
    }
    this.#waiting++;
    const write = this.#setting.endpoint('voice-in').write(packet);
    void write.then(({ status }: EndpointWriteResult): void => {
      this.#counts[status === 'ok' ? 'voiceSent' : 'dropped']++;
      this.#waiting--;
    });
  }

  async #receive(setting: ActiveSetting): Promise<void> {
    this.#setting = setting;
    const endpoint = setting.endpoint('voice-out');
    let held = Buffer.alloc(0);
    for await (const data of endpoint.reads({ depth: QUEUED_READS })) {
      held = Buffer.concat([held, data]);
      for (let packet = firstPacket(Kind.voice, held); packet !== undefined; packet = firstPacket(Kind.voice, held)) {
        held = held.subarray(packet.length);
        this.#counts[this.#toController(packet) ? 'voiceReceived' : 'dropped']++;
      }
    }
    this.#counts.dropped += endpoint.missed + (held.length > 0 ? 1 : 0);
  }
}
