/** Finds the reports that a report descriptor declares (HID 1.11, section 6.2.2). */
import { WesterlyError } from '../../../core/errors.js';

/** `input` goes to the host, `output` comes from it, and `feature` goes both ways. */
export type HidReportType = 'input' | 'output' | 'feature';

/** Bytes by report id, with the id's own byte if there are ids. Without ids, the one report has the id 0. */
export type ReportLengths = Record<HidReportType, Map<number, number>>;

/** An item's first byte, without its size bits. */
const Item = {
  input: 0x80,
  output: 0x90,
  feature: 0xb0,
  collection: 0xa0,
  endCollection: 0xc0,
  reportSize: 0x74,
  reportId: 0x84,
  reportCount: 0x94,
  push: 0xa4,
  pop: 0xb4,
} as const;
const LONG_ITEM = 0xfe;
const TYPE_OF_ITEM: Readonly<Record<number, HidReportType>> = {
  [Item.input]: 'input',
  [Item.output]: 'output',
  [Item.feature]: 'feature',
};
/** What a control transfer can carry. */
const LONGEST_REPORT = 0xffff;

function refusal(what: string, at: number): WesterlyError {
  return new WesterlyError('EINVAL', `The report descriptor has ${what} at byte ${at}`);
}

function* itemsOf(bytes: Uint8Array): Generator<{ item: number; value: number; at: number }> {
  for (let at = 0; at < bytes.length; ) {
    const prefix = bytes[at] as number;
    const size = prefix === LONG_ITEM ? (bytes[at + 1] ?? 0) + 2 : ([0, 1, 2, 4][prefix & 3] as number);
    if (at + 1 + size > bytes.length) throw refusal('an item that is cut short', at);
    const data = bytes.subarray(at + 1, at + 1 + size);
    yield {
      item: prefix & ~3,
      value: data.reduceRight((value: number, byte: number): number => value * 256 + byte, 0),
      at,
    };
    at += 1 + size;
  }
}

export function reportLengthsOf(descriptor: Uint8Array): ReportLengths {
  const bits: ReportLengths = { input: new Map(), output: new Map(), feature: new Map() };
  const pushed: { size: number; count: number; id: number }[] = [];
  let state = { size: 0, count: 0, id: 0 };
  let depth = 0;
  for (const { item, value, at } of itemsOf(descriptor)) {
    const type = TYPE_OF_ITEM[item];
    if (type !== undefined) {
      const total = (bits[type].get(state.id) ?? (state.id === 0 ? 0 : 8)) + state.size * state.count;
      if (total > LONGEST_REPORT * 8) throw refusal(`a report of more than ${LONGEST_REPORT} bytes`, at);
      bits[type].set(state.id, total);
    } else if (item === Item.reportSize) state.size = value;
    else if (item === Item.reportCount) state.count = value;
    else if (item === Item.reportId) {
      if (value < 1 || value > 255) throw refusal(`the report id ${value}`, at);
      state.id = value;
    } else if (item === Item.push) pushed.push({ ...state });
    else if (item === Item.pop) {
      if (pushed.length === 0) throw refusal('a Pop without a Push', at);
      state = pushed.pop() as typeof state;
    } else if (item === Item.collection) depth++;
    else if (item === Item.endCollection && --depth < 0) throw refusal('an End Collection without a Collection', at);
  }
  if (depth > 0) throw refusal('a Collection that is still open', descriptor.length);
  for (const reports of Object.values(bits)) {
    for (const [id, total] of reports) reports.set(id, Math.ceil(total / 8));
  }
  return bits;
}
