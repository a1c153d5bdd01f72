/** USB Audio 2.0, chapter 4. Each direction is a chain: input terminal, feature unit, output terminal. */
import type { EndpointDescription, SettingDescription } from '../../device/function.js';
import { le16, type UsbSpeed } from '../../setup.js';
import { CS_INTERFACE, le32, NO_NAME, totalLength } from '../fields.js';
import type { Clock, FeatureUnit } from './controls.js';

/** `playback` is from the host, and `capture` is to it. */
export type AudioDirection = 'playback' | 'capture';
/** How the host learns the card's pace: from an endpoint for that purpose, or from the capture stream. */
export type AudioFeedback = 'explicit' | 'implicit';

export interface Path {
  readonly direction: AudioDirection;
  readonly channels: number;
  readonly clock: Clock;
  /** Its terminals have the ids before and after its own. */
  readonly unit: FeatureUnit;
}

export const AUDIO = { class: 0x01, protocol: 0x20 } as const;
export const Subclass = { control: 1, streaming: 2 } as const;
export const FEEDBACK_BYTES: Readonly<Record<UsbSpeed, number>> = { full: 3, high: 4 };

const CS_ENDPOINT = 0x25;
const Control = { header: 1, inputTerminal: 2, outputTerminal: 3, featureUnit: 6, clockSource: 0x0a } as const;
const Streaming = { general: 1, formatType: 2 } as const;
const Terminal = { usb: 0x0101, microphone: 0x0201, speaker: 0x0301 } as const;
const Category = { playback: 0x01, capture: 0x03, both: 0x08 } as const;
const HEADER_BYTES = 9;
const TYPE_I = 1;
const PCM = 1;
const INTERNAL_PROGRAMMABLE_CLOCK = 0b11;
const SETTABLE_RATE_AND_READABLE_VALIDITY = 0b0111;
const SETTABLE_MUTE_AND_VOLUME = 0b1111;

/** Stereo is front left and right. Other channels have no place. */
const cluster = (channels: number): number[] => [channels, ...le32(channels === 2 ? 0b11 : 0), NO_NAME];

function chain({ direction, channels, clock, unit }: Path): number[][] {
  const [from, to] = direction === 'playback' ? [Terminal.usb, Terminal.speaker] : [Terminal.microphone, Terminal.usb];
  const [input, output] = [unit.id - 1, unit.id + 1];
  const [noAssociation, noControls] = [0, le16(0)];
  const controls = [SETTABLE_MUTE_AND_VOLUME, ...new Array<number>(channels).fill(0)].flatMap(le32);
  return [
    [Control.inputTerminal, input, ...le16(from), noAssociation, clock.id, ...cluster(channels), ...noControls],
    [Control.featureUnit, unit.id, input, ...controls],
    [Control.outputTerminal, output, ...le16(to), noAssociation, unit.id, clock.id, ...noControls],
  ];
}

export function controlDescriptors(paths: readonly Path[]): number[][] {
  const clocks = [...new Set(paths.map(({ clock }: Path): Clock => clock))].map(({ id }: Clock): number[] => [
    Control.clockSource,
    id,
    INTERNAL_PROGRAMMABLE_CLOCK,
    SETTABLE_RATE_AND_READABLE_VALIDITY,
    0,
  ]);
  const entities = [...clocks, ...paths.flatMap(chain)].map((body: number[]): number[] => [
    CS_INTERFACE,
    ...body,
    NO_NAME,
  ]);
  const category = Category[paths.length > 1 ? 'both' : (paths[0] as Path).direction];
  const length = HEADER_BYTES + totalLength(entities);
  return [[CS_INTERFACE, Control.header, ...le16(0x0200), category, ...le16(length), 0], ...entities];
}

/** A millisecond at the highest rate, and the one frame more that feedback may ask for. */
export function packetBytes({ clock, channels }: Path, bits: number): number {
  return (Math.floor((clock.rates.at(-1) as number) / 1000) + 1) * channels * (bits / 8);
}

export function streamingSetting(
  path: Path,
  bits: number,
  feedback: AudioFeedback,
  speed: UsbSpeed,
): SettingDescription {
  const { direction, channels, unit } = path;
  const isPlayback = direction === 'playback';
  const endpoints: Record<string, EndpointDescription> = {
    [direction]: {
      direction: isPlayback ? 'out' : 'in',
      type: 'isochronous',
      packetSize: packetBytes(path, bits),
      synchronization: 'asynchronous',
      usage: !isPlayback && feedback === 'implicit' ? 'implicit-feedback' : 'data',
      descriptors: [[CS_ENDPOINT, Streaming.general, 0, 0, 0, ...le16(0)]],
    },
  };
  if (isPlayback && feedback === 'explicit') {
    endpoints.feedback = { direction: 'in', type: 'isochronous', usage: 'feedback', packetSize: FEEDBACK_BYTES[speed] };
  }
  const usbTerminal = isPlayback ? unit.id - 1 : unit.id + 1;
  const descriptors = [
    [CS_INTERFACE, Streaming.general, usbTerminal, 0, TYPE_I, ...le32(PCM), ...cluster(channels)],
    [CS_INTERFACE, Streaming.formatType, TYPE_I, bits / 8, bits],
  ];
  return { ...AUDIO, subclass: Subclass.streaming, descriptors, endpoints };
}
