/** UVC 1.1, chapter 3, and its payload formats. The chain is: camera, processing unit, output terminal. */
import type { AssignedNumbers } from '../../device/function.js';
import { le16 } from '../../setup.js';
import { CS_INTERFACE, le32, NO_NAME, totalLength } from '../fields.js';
import { type Catalog, CLOCK_HZ, intervalOf, type Size } from './formats.js';

export const EntityId = { camera: 1, processing: 2, output: 3 } as const;

const Control = { header: 1, inputTerminal: 2, outputTerminal: 3, processingUnit: 5 } as const;
const Terminal = { usb: 0x0101, camera: 0x0201 } as const;
const Subtypes = { yuyv: { format: 4, frame: 5 }, mjpeg: { format: 6, frame: 7 } } as const;
const INPUT_HEADER = 1;
const COLOR_MATCHING = 0x0d;
const CONTROL_HEADER_BYTES = 13;
const INPUT_HEADER_BYTES = 13;
const YUY2_GUID = Buffer.from('5955593200001000800000aa00389b71', 'hex');
const BRIGHTNESS_AND_CONTRAST = 0b11;
/** The primaries and transfer function of BT.709, and the matrix of BT.601: the class's defaults. */
const COLORS = [1, 1, 4];

const classSpecific = (body: number[]): number[] => [CS_INTERFACE, ...body];

export function controlDescriptors(numbers: AssignedNumbers): number[][] {
  const { camera, processing, output } = EntityId;
  const [noAssociation, noZoom, noControls] = [0, [0, 0, 0].flatMap(le16), [3, 0, 0, 0]];
  const [noMultiplier, noAnalogStandards] = [le16(0), 0];
  const entities = [
    [Control.inputTerminal, camera, ...le16(Terminal.camera), noAssociation, NO_NAME, ...noZoom, ...noControls],
    [
      Control.processingUnit,
      processing,
      camera,
      ...noMultiplier,
      3,
      BRIGHTNESS_AND_CONTRAST,
      0,
      0,
      NO_NAME,
      noAnalogStandards,
    ],
    [Control.outputTerminal, output, ...le16(Terminal.usb), noAssociation, processing, NO_NAME],
  ].map(classSpecific);
  const length = CONTROL_HEADER_BYTES + totalLength(entities);
  const header = [Control.header, ...le16(0x0110), ...le16(length), ...le32(CLOCK_HZ), 1, numbers.interface(1)];
  return [classSpecific(header), ...entities];
}

function frameDescriptor({ encoding, width, height, rates, maxFrameBytes }: Size, index: number): number[] {
  const bitRate = (rate: number): number => Math.min(Math.ceil(maxFrameBytes * 8 * rate), 2 ** 32 - 1);
  const intervals = rates.map(intervalOf);
  const limits = [bitRate(Math.min(...rates)), bitRate(Math.max(...rates)), maxFrameBytes, intervals[0] as number];
  const ascending = intervals.toSorted((a: number, b: number): number => a - b);
  const noStills = 0;
  return [
    Subtypes[encoding].frame,
    index + 1,
    noStills,
    ...[width, height].flatMap(le16),
    ...limits.flatMap(le32),
    rates.length,
    ...ascending.flatMap(le32),
  ];
}

function formatDescriptors(sizes: readonly Size[], index: number): number[][] {
  const { encoding } = sizes[0] as Size;
  const [bitsPerPixel, variableSize, defaultFrame] = [16, 0, 1];
  const particulars = encoding === 'yuyv' ? [...YUY2_GUID, bitsPerPixel] : [variableSize];
  const noAspectInterlaceOrProtection = [0, 0, 0, 0];
  return [
    [
      Subtypes[encoding].format,
      index + 1,
      sizes.length,
      ...particulars,
      defaultFrame,
      ...noAspectInterlaceOrProtection,
    ],
    ...sizes.map(frameDescriptor),
    [COLOR_MATCHING, ...COLORS],
  ];
}

export function streamingDescriptors(catalog: Catalog, numbers: AssignedNumbers): number[][] {
  const formats = catalog.flatMap(formatDescriptors).map(classSpecific);
  const length = INPUT_HEADER_BYTES + catalog.length + totalLength(formats);
  const [noFormatChange, noStills, noControls] = [0, [0, 0, 0], [1, ...catalog.map((): number => 0)]];
  const link = [numbers.endpoint('video'), noFormatChange, EntityId.output];
  return [
    classSpecific([INPUT_HEADER, catalog.length, ...le16(length), ...link, ...noStills, ...noControls]),
    ...formats,
  ];
}
