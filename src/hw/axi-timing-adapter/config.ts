import type { DevicetreeNode } from '../../devicetree/types.js';
import { hex } from '../../text/index.js';
import type { Findings } from '../finding.js';
import { findSpan } from '../memory-nodes.js';
import type { Span } from '../runtime/part.js';
import type { TimingAdapterSettings } from './api.js';
import { defaultSettings, HARDWARE_VERSION, REGISTER_NAMES, REGISTERS } from './registers.js';

export const ADAPTER_COMPATIBLE = 'arm,axi-timing-adapter';
const MEMORY = 'westerly,memory';
const BUS_WIDTH = 'westerly,bus-width';
const BUS_WIDTHS: readonly number[] = [1, 2, 4, 8, 16, 32, 64, 128];

/** How an adapter is built in. */
export interface AdapterWiring {
  /** The memory behind it, if there is one. */
  readonly memory: (Span & { readonly node: DevicetreeNode }) | undefined;
  readonly busWidth: number;
  readonly seed: number;
}

export function readWiring(node: DevicetreeNode, findings: Findings): AdapterWiring {
  const busWidth = node.get(BUS_WIDTH, 'int') ?? 8;
  if (!BUS_WIDTHS.includes(busWidth)) {
    findings.error(
      'bus-width',
      [node, BUS_WIDTH],
      `${BUS_WIDTH} is ${busWidth}. Give it in bytes: ${BUS_WIDTHS.join(', ')}`,
    );
  }
  const target = node.get(MEMORY, 'phandle');
  const span = target && findSpan(target);
  if (target === undefined) {
    const undeclared = node.binding !== undefined && !node.props.has(BUS_WIDTH);
    const mend = undeclared ? `Put "westerly,axi-timing-adapter" first in its compatible, and set` : 'Set';
    findings.warn('adapter-memory', node, `it is in front of no memory, so it delays nothing. ${mend} ${MEMORY}`);
  } else if (!span?.size) {
    const message = `${target.path} has no address and size. Point ${MEMORY} at a memory node`;
    findings.error('adapter-memory', [node, MEMORY], message);
  } else if (!target.enabled) {
    findings.warn('adapter-memory', [node, MEMORY], `${target.path} is disabled. Set its status to "okay"`);
  }
  const memory = target?.enabled && span?.size ? { ...span, node: target } : undefined;
  return { memory, busWidth, seed: node.get('westerly,seed', 'int') ?? 1 };
}

/** A value that is too wide is masked, as Arm's driver does: one of Arm's own profiles depends on that. */
export function readSettings(node: DevicetreeNode, findings: Findings): TimingAdapterSettings {
  const settings = defaultSettings();
  for (const name of REGISTER_NAMES) {
    const { mask } = REGISTERS[name];
    const value = node.get(name, 'int') ?? settings[name];
    settings[name] = (value & mask) >>> 0;
    if (value === settings[name]) continue;
    const message = `${name} is ${value}, which its register cuts to ${settings[name]}. Make it at most ${mask}`;
    findings.warn('adapter-masked', [node, name], message);
  }
  const { 'pulse-on': on, 'pulse-off': off, bwcap } = settings;
  if (on === 0 && off > 0) {
    findings.warn('adapter-pulse', [node, 'pulse-off'], 'pulse-on is 0, so no access ever passes. Make it at least 1');
  } else if (on === 0 && bwcap > 0) {
    findings.warn('adapter-pulse', [node, 'bwcap'], 'bwcap has no effect without a period. Make pulse-on at least 1');
  }
  const version = node.get('version', 'int') ?? HARDWARE_VERSION;
  if (version !== HARDWARE_VERSION) {
    const message = `version is ${hex(version)}, which is not the hardware's. Make it ${hex(HARDWARE_VERSION)}`;
    findings.warn('adapter-version', [node, 'version'], message);
  }
  return settings;
}
