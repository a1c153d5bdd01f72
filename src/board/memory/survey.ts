// All that can be said about a memory system without booting it.

import type { Devicetree, DevicetreeNode } from '../../devicetree/types.js';
import { ADAPTER_COMPATIBLE, readSettings, readWiring } from '../../hw/axi-timing-adapter/config.js';
import type { Findings } from '../../hw/finding.js';
import { localOwner, type OwnedRegion, readOwnedRegions } from '../../hw/owned-memory/config.js';
import { overlap } from '../../hw/runtime/address-map.js';
import type { Span } from '../../hw/runtime/part.js';
import { type BankConfig, inputClock, readSdramConfig, SDRAM_COMPATIBLE } from '../../hw/stm32-fmc/config.js';
import type { Datasheet } from '../../hw/stm32-fmc/datasheet.js';
import { checkDisabledSdram, checkSdram } from '../../hw/stm32-fmc/rules.js';
import { PINCTRL_COMPATIBLE, readDefaultPins } from '../../hw/xmc4xxx/pins.js';
import { hex } from '../../text/index.js';

export interface SurveyedBank extends Span {
  readonly controller: DevicetreeNode;
  readonly config: BankConfig;
  readonly clockHz: number | undefined;
}

export interface SurveyedAdapter {
  readonly node: DevicetreeNode;
  readonly memory: Span & { readonly node: DevicetreeNode };
}

export interface SurveyedRegion extends OwnedRegion {
  /** The file of the tree that reserves it, unless that is the board's own. */
  readonly domain: string | undefined;
}

export interface Survey {
  readonly owner: number;
  readonly banks: readonly SurveyedBank[];
  readonly adapters: readonly SurveyedAdapter[];
  readonly regions: readonly SurveyedRegion[];
}

export interface SurveyInputs {
  readonly clockHz: number | undefined;
  readonly chips: readonly Datasheet[];
  /** The other domains' trees, by the names that messages give them. */
  readonly domains: ReadonlyMap<string, Devicetree>;
}

function enabled(tree: Devicetree, compatible: string): DevicetreeNode[] {
  return tree.byCompatible(compatible).filter((node: DevicetreeNode): boolean => node.enabled);
}

export function surveyMemory(tree: Devicetree, inputs: SurveyInputs, findings: Findings): Survey {
  for (const controller of enabled(tree, PINCTRL_COMPATIBLE)) readDefaultPins(controller, tree, findings);
  return {
    owner: localOwner(tree),
    banks: surveyBanks(tree, inputs, findings),
    adapters: surveyAdapters(tree, findings),
    regions: surveyRegions(tree, inputs.domains, findings),
  };
}

function surveyBanks(tree: Devicetree, { clockHz: given, chips }: SurveyInputs, findings: Findings): SurveyedBank[] {
  const banks: SurveyedBank[] = [];
  const errorsBefore = findings.errors.length;
  for (const controller of tree.byCompatible(SDRAM_COMPATIBLE)) {
    if (!controller.enabled) {
      checkDisabledSdram(controller, tree.nodes, findings);
      continue;
    }
    const sdram = readSdramConfig(controller, tree.nodes, findings);
    if (sdram === undefined) continue;
    const clockHz = given ?? inputClock(controller);
    if (clockHz === undefined) {
      const problem = "the FMC's clocks property leads to no RCC with a clock-frequency, so no time was checked";
      findings.warn('clock-unknown', controller, `${problem}. Give --clock`);
    }
    checkSdram(sdram, tree.nodes, { clockHz, chips }, findings);
    for (const config of sdram.banks) {
      banks.push({ controller, config, clockHz, base: config.base, size: config.settings.size });
    }
  }
  for (const { name, bank } of findings.errors.length === errorsBefore ? chips : []) {
    if (banks.some(({ config }: SurveyedBank): boolean => bank === undefined || bank === config.index + 1)) continue;
    const missing = bank === undefined ? 'no SDRAM bank is' : `SDRAM bank ${bank} is not`;
    findings.warn('chip-unused', tree.root, `nothing was checked against ${name}, as ${missing} enabled`);
  }
  return banks;
}

function surveyAdapters(tree: Devicetree, findings: Findings): SurveyedAdapter[] {
  return enabled(tree, ADAPTER_COMPATIBLE).flatMap((node: DevicetreeNode): SurveyedAdapter | [] => {
    readSettings(node, findings);
    const { memory } = readWiring(node, findings);
    return memory ? { node, memory } : [];
  });
}

function surveyRegions(tree: Devicetree, domains: SurveyInputs['domains'], findings: Findings): SurveyedRegion[] {
  const regions: SurveyedRegion[] = [];
  for (const [domain, domainTree] of [[undefined, tree] as const, ...domains]) {
    for (const region of readOwnedRegions(domainTree, findings)) regions.push({ ...region, domain });
  }
  regions.sort((a: Span, b: Span): number => a.base - b.base);

  // In order of address, a region that overlaps any earlier one of a domain overlaps the one that reaches furthest.
  const furthest = new Map<string | undefined, SurveyedRegion>();
  for (const region of regions) {
    for (const earlier of furthest.values()) {
      if (overlap(earlier, region)) reportOverlap(earlier, region, findings);
    }
    const { base, size } = furthest.get(region.domain) ?? { base: 0, size: 0 };
    if (region.base + region.size > base + size) furthest.set(region.domain, region);
  }
  return regions;
}

function reportOverlap(first: SurveyedRegion, second: SurveyedRegion, findings: Findings): void {
  if (first.domain === second.domain) {
    const message = `it overlaps ${first.node.path} from ${hex(second.base, 8)} on, where an access needs the rights of both`;
    findings.warn('region-overlap', [second.node, 'reg'], `${message}. Move or shrink one of them`);
    return;
  }
  const by = ({ domain, node }: SurveyedRegion): string => `${domain ?? 'this board'} (${node.labels[0] ?? node.path})`;
  const message = `the region at ${hex(second.base, 8)} is enabled by two domains, ${by(first)} and ${by(second)}`;
  findings.error('region-domains', [second.node, 'status'], `${message}. Set its status to "disabled" in one of them`);
}
