// Reads pin states from a devicetree, and finds pins that two devices want.

import type { Devicetree, DevicetreeNode, PinState, Specifier } from '../../devicetree/types.js';
import { hex } from '../../text/index.js';
import type { Findings } from '../finding.js';
import { findSpan } from '../memory-nodes.js';
import { DRIVE_STRENGTHS, HARDWARE_CONTROLS, MAX_ALTERNATE, MAX_PORTS, PinMode, PORT_SIZE } from './registers.js';

export const PINCTRL_COMPATIBLE = 'infineon,xmc4xxx-pinctrl';
export const PORT_COMPATIBLE = 'infineon,xmc4xxx-gpio';

/** The register values of one pin. What is left out stays as it is. */
export interface PinSetting {
  readonly port: number;
  readonly pin: number;
  /** The pin's byte in IOCR. */
  readonly mode: number;
  readonly level?: boolean | undefined;
  readonly strength?: number | undefined;
  readonly hardwareControl: number;
}

function pinName({ port, pin }: Pick<PinSetting, 'port' | 'pin'>): string {
  return `P${port}.${pin}`;
}

export function portCount(controller: DevicetreeNode): number {
  return Math.min(MAX_PORTS, Math.floor((findSpan(controller)?.size ?? 0) / PORT_SIZE));
}

/** The number of a GPIO port's node, if it is one of its parent's ports. */
export function portNumber(node: DevicetreeNode): number | undefined {
  const { parent } = node;
  if (!parent?.compatibles.includes(PINCTRL_COMPATIBLE) || !node.compatibles.includes(PORT_COMPATIBLE))
    return undefined;
  const port = ((findSpan(node)?.base ?? Number.NaN) - (findSpan(parent)?.base ?? Number.NaN)) / PORT_SIZE;
  return Number.isInteger(port) && port >= 0 && port < portCount(parent) ? port : undefined;
}

/** Without `pinctrl-names`, the first state is the default one. */
export function findState(device: DevicetreeNode, name: string): PinState | undefined {
  return device.pinStates.find((state: PinState, index: number): boolean => {
    return (state.name ?? (index === 0 ? 'default' : '')) === name;
  });
}

/** Stops at the first pin that has an error, as Zephyr's driver does. */
export function readState(controller: DevicetreeNode, state: PinState | undefined, findings: Findings): PinSetting[] {
  const settings: PinSetting[] = [];
  for (const node of state?.nodes ?? []) {
    if (node.parent !== controller) continue;
    const setting = readPin(node, portCount(controller), findings);
    if (setting === undefined) break;
    settings.push(setting);
  }
  return settings;
}

/** The default pins of every enabled node, in the order in which they are applied. */
export function readDefaultPins(controller: DevicetreeNode, tree: Devicetree, findings: Findings): PinSetting[] {
  const users = new Map<string, DevicetreeNode>();
  const claim = (name: string, device: DevicetreeNode, property: string): void => {
    const first = users.get(name) ?? device;
    users.set(name, first);
    if (first === device) return;
    const message = `pin ${name} is used by both ${nameOf(first)} and ${nameOf(device)}. Move or disable one of them`;
    findings.warn('pin-conflict', [device, property], message);
  };

  const settings: PinSetting[] = [];
  for (const device of tree.nodesByOrdinal) {
    if (!device.enabled) continue;
    for (const setting of readState(controller, findState(device, 'default'), findings)) {
      claim(pinName(setting), device, 'pinctrl-0');
      settings.push(setting);
    }
    // A single LED or key is off when its parent is.
    if (device.compatibles.length === 0 && !device.parent?.enabled) continue;
    for (const [property, { controller: gpioPort, values }] of gpiosOf(device)) {
      const port = gpioPort.parent === controller ? portNumber(gpioPort) : undefined;
      if (port !== undefined) claim(pinName({ port, pin: values[0] ?? 0 }), device, property);
    }
  }
  return settings;
}

function* gpiosOf(device: DevicetreeNode): Generator<[property: string, Specifier]> {
  for (const property of device.props.values()) {
    if (property.type !== 'phandle-array' || !property.name.endsWith('gpios')) continue;
    for (const specifier of property.value) {
      if (specifier) yield [property.name, specifier];
    }
  }
}

function nameOf({ path, labels }: DevicetreeNode): string {
  return labels.length > 0 ? `${path} (${labels[0]})` : path;
}

function readPin(node: DevicetreeNode, ports: number, findings: Findings): PinSetting | undefined {
  const pinmux = node.require('pinmux', 'int');
  const [port, pin, alternate] = [pinmux & 0xf, (pinmux >>> 4) & 0xf, pinmux >>> 8];
  const strength = DRIVE_STRENGTHS.indexOf(node.require('drive-strength', 'string'));
  const hardwareControl = HARDWARE_CONTROLS.indexOf(node.require('hwctrl', 'string'));
  const refuse = (property: string, message: string): undefined => {
    findings.error('pin-value', [node, property], message);
  };
  if (port >= ports) return refuse('pinmux', `port ${port} does not exist. Use a port below ${ports}`);
  if (alternate > MAX_ALTERNATE) {
    return refuse('pinmux', `alternate function ${alternate} does not exist. Use 0 to ${MAX_ALTERNATE}`);
  }
  if (strength < 0) return refuse('drive-strength', `drive-strength must be one of ${DRIVE_STRENGTHS.join(', ')}`);
  if (hardwareControl < 0) return refuse('hwctrl', `hwctrl must be one of ${HARDWARE_CONTROLS.join(', ')}`);

  const has = (flag: string): boolean => node.get(flag, 'boolean');
  let mode = has('bias-pull-up') ? PinMode.pullUp : has('bias-pull-down') ? PinMode.pullDown : 0;
  if (has('invert-input')) mode |= PinMode.invert;
  if (has('drive-open-drain')) mode = PinMode.openDrain;
  if (has('drive-push-pull')) mode = PinMode.pushPull;
  if (alternate !== 0 && (mode & PinMode.output) === 0) {
    const message = `${pinName({ port, pin })} is an input, so alternate function ${alternate} changes its pull or inversion`;
    findings.warn(
      'pin-alternate',
      [node, 'pinmux'],
      `${message}. Add drive-push-pull, or make pinmux ${hex(pinmux & 0xff)}`,
    );
  }
  mode |= alternate << PinMode.alternateShift;
  const level = has('output-low') ? false : has('output-high') || undefined;
  return { port, pin, mode, level, strength, hardwareControl };
}
