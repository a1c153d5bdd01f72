/** Turns the plans of a board's parts into an address map, and decides which models share a worker. */

import { checkInteger } from '../core/errors.js';
import { DevicetreeError } from '../devicetree/diagnostics.js';
import type { DevicetreeNode } from '../devicetree/types.js';
import { overlap } from '../hw/runtime/address-map.js';
import { type ModelPlan, type PartPlan, PRIVATE_ADDRESSES, type Span, type WindowPlan } from '../hw/runtime/part.js';
import { MAX_MODELS } from '../hw/runtime/protocol.js';
import type { GuardedRegion, Region, Route } from '../hw/runtime/wiring.js';
import { hex } from '../text/index.js';
import { MAX_RAM_BYTES, type RamAllocator } from './ram-allocator.js';

export const MAX_HOSTS = 128;
const MAX_PRIVATE_WINDOW_BYTES = 2 ** 32;

export interface PlacedModel {
  readonly index: number;
  readonly node: DevicetreeNode;
  readonly plan: ModelPlan;
  /** The address of each window. */
  readonly bases: number[];
  host: number;
}

export interface Layout {
  readonly regions: readonly Region[];
  readonly guards: readonly GuardedRegion[];
  readonly models: readonly PlacedModel[];
  readonly hostCount: number;
}

/** A region before it is known which worker serves it. */
interface Piece extends Span {
  readonly node: DevicetreeNode;
  readonly kind: Region['kind'];
  readonly end: Route['end'];
  readonly interceptors: readonly number[];
}

type Plans = ReadonlyMap<DevicetreeNode, PartPlan>;

const endOf = ({ base, size }: Span): number => base + size;
const byAddress = (first: Span, second: Span): number => first.base - second.base || second.size - first.size;
const describe = (span: Span): string => `${hex(span.base, 8)} to ${hex(endOf(span) - 1, 8)}`;

function checkSpan(node: DevicetreeNode, { base, size }: Span): void {
  checkInteger(`An address in the plan of ${node.path}`, base, 0, PRIVATE_ADDRESSES);
  checkInteger(`A size in the plan of ${node.path}`, size, 0, PRIVATE_ADDRESSES - base);
}

function collectModels(plans: Plans): PlacedModel[] {
  const models: PlacedModel[] = [];
  for (const [node, { model: plan }] of plans) {
    if (plan === undefined) continue;
    if (models.length === MAX_MODELS)
      throw new DevicetreeError(`A board has at most ${MAX_MODELS} models`, node.location);
    models.push({ index: models.length, node, plan, bases: [], host: 0 });
  }
  return models;
}

function placeWindows(models: readonly PlacedModel[]): Piece[] {
  const pieces: Piece[] = [];
  let nextPrivate = PRIVATE_ADDRESSES;
  const addressOf = (node: DevicetreeNode, { base, size }: WindowPlan): number => {
    if (base !== undefined) {
      checkSpan(node, { base, size });
      return base;
    }
    checkInteger(`The size of a window of ${node.path}`, size, 0, MAX_PRIVATE_WINDOW_BYTES);
    nextPrivate += MAX_PRIVATE_WINDOW_BYTES;
    return nextPrivate - MAX_PRIVATE_WINDOW_BYTES;
  };
  for (const { index: model, node, plan, bases } of models) {
    for (const [window, windowPlan] of (plan.windows ?? []).entries()) {
      const { size, memory } = windowPlan;
      const base = addressOf(node, windowPlan);
      bases.push(base);
      const kind = memory ? 'memory' : 'registers';
      if (size > 0) pieces.push({ base, size, node, kind, end: { model, window, base }, interceptors: [] });
    }
  }
  pieces.sort(byAddress);
  for (const [index, piece] of pieces.entries()) {
    const before = pieces[index - 1];
    if (before === undefined || !overlap(before, piece)) continue;
    const message = `${piece.node.path} (${describe(piece)}) overlaps ${before.node.path} (${describe(before)})`;
    throw new DevicetreeError(message, piece.node.location);
  }
  return pieces;
}

/** The parts of `span` that none of the sorted `taken` covers. */
function* outside(span: Span, taken: readonly Span[]): Generator<Span> {
  let base = span.base;
  for (const other of taken) {
    if (!overlap(span, other)) continue;
    if (other.base > base) yield { base, size: other.base - base };
    base = endOf(other);
  }
  if (base < endOf(span)) yield { base, size: endOf(span) - base };
}

/** RAM that several nodes describe belongs to the one that starts first, and is largest. */
function placeRam(plans: Plans, windows: readonly Span[], ram: RamAllocator, warn: (message: string) => void): Piece[] {
  const spans: (Span & { node: DevicetreeNode })[] = [];
  for (const [node, plan] of plans) {
    for (const span of plan.ram ?? []) {
      checkSpan(node, span);
      spans.push({ base: span.base, size: span.size, node });
    }
  }
  const pieces: Piece[] = [];
  let covered = 0;
  for (const { node, ...span } of spans.sort(byAddress)) {
    const base = Math.max(span.base, covered);
    covered = Math.max(covered, endOf(span));
    for (const free of outside({ base, size: covered - base }, windows)) {
      const ramOffset = ram.place(free);
      if (ramOffset === undefined)
        warn(`${node.path} is not mapped: a board has at most ${MAX_RAM_BYTES} bytes of RAM`);
      else pieces.push({ ...free, node, kind: 'ram', end: { ramOffset }, interceptors: [] });
    }
  }
  return pieces;
}

function slice(piece: Piece, base: number, end: number): Piece[] {
  if (end <= base) return [];
  const moved = 'ramOffset' in piece.end ? { ramOffset: piece.end.ramOffset + base - piece.base } : piece.end;
  return [{ ...piece, base, size: end - base, end: moved }];
}

/** A model that comes later stands in front of those that came earlier. */
function intercept(pieces: readonly Piece[], { index, node }: PlacedModel, span: Span): Piece[] {
  checkSpan(node, span);
  if (!pieces.some((piece: Piece): boolean => overlap(piece, span))) {
    throw new DevicetreeError(`${node.path} stands in front of ${describe(span)}, where nothing is`, node.location);
  }
  return pieces.flatMap((piece: Piece): Piece[] => {
    if (!overlap(piece, span)) return [piece];
    const from = Math.max(piece.base, span.base);
    const to = Math.min(endOf(piece), endOf(span));
    const fronted = { ...piece, interceptors: [index, ...piece.interceptors] };
    return [...slice(piece, piece.base, from), ...slice(fronted, from, to), ...slice(piece, to, endOf(piece))];
  });
}

function modelsOf({ interceptors, end }: Piece): readonly number[] {
  return 'model' in end ? [...interceptors, end.model] : interceptors;
}

/** Models that call each other share a host. Sets each model's `host`, and returns the number of hosts. */
function assignHosts(models: readonly PlacedModel[], pieces: readonly Piece[]): number {
  const leaders = models.map(({ index }: PlacedModel): number => index);
  const leaderOf = (model: number): number => (leaders[model] === model ? model : leaderOf(leaders[model] as number));
  const join = (first: number, second: number): void => {
    leaders[leaderOf(first)] = leaderOf(second);
  };
  for (const piece of pieces) {
    const [first, ...others] = modelsOf(piece);
    for (const other of others) join(first as number, other);
  }
  const byNode = new Map(models.map(({ node, index }: PlacedModel): [DevicetreeNode, number] => [node, index]));
  for (const { index, plan } of models) {
    for (const neighbour of plan.beside ?? []) join(index, byNode.get(neighbour) ?? index);
  }
  const hostByLeader = new Map<number, number>();
  for (const model of models) {
    const leader = leaderOf(model.index);
    model.host = hostByLeader.get(leader) ?? hostByLeader.size;
    hostByLeader.set(leader, model.host);
    if (hostByLeader.size > MAX_HOSTS) {
      throw new DevicetreeError(`A board has at most ${MAX_HOSTS} peripheral workers`, model.node.location);
    }
  }
  return hostByLeader.size;
}

function toRegion(piece: Piece, models: readonly PlacedModel[]): Region {
  const { base, size, node, kind, end, interceptors } = piece;
  const [first] = modelsOf(piece);
  const route = first === undefined ? undefined : { host: (models[first] as PlacedModel).host, interceptors, end };
  const ramOffset = route === undefined && 'ramOffset' in end ? end.ramOffset : undefined;
  return { base, size, path: node.path, kind, ramOffset, route };
}

export function layOut(plans: Plans, ram: RamAllocator, warn: (message: string) => void): Layout {
  const models = collectModels(plans);
  const windows = placeWindows(models);
  let pieces = [...windows, ...placeRam(plans, windows, ram, warn)].sort(byAddress);
  for (const model of models) {
    for (const span of model.plan.intercepts ?? []) pieces = intercept(pieces, model, span);
  }
  const hostCount = assignHosts(models, pieces);
  const guards: GuardedRegion[] = [];
  for (const [node, plan] of plans) {
    for (const { base, size, grants } of plan.guards ?? []) {
      checkSpan(node, { base, size });
      guards.push({ base, size, grants, path: node.path });
    }
  }
  return { regions: pieces.map((piece: Piece): Region => toRegion(piece, models)), guards, models, hostCount };
}
