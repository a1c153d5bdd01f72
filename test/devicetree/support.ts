import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { DevicetreeError, parseDevicetree } from 'westerly/devicetree';
import { preprocess } from '../../dist/devicetree/load.js';
import { scratchFolder } from '../support/programs.js';

/** A scratch folder with these files in it. */
export function folderWith(files, folder = scratchFolder()) {
  for (const [name, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), contents);
  }
  return folder;
}

export const board = (body, after = '') => `/dts-v1/;\n/ {\n${body}\n};\n${after}`;

/** A binding of `vnd,NAME` with these further lines. */
export const binding = (name, rest = '') => `description: A ${name}\ncompatible: "vnd,${name}"\n${rest}`;

export function treeWith(body, bindings, options = {}) {
  return parseDevicetree(board(body), { bindingDirs: bindings ? [folderWith(bindings)] : [], ...options });
}

export function errorOf(action) {
  try {
    action();
  } catch (error) {
    if (error instanceof DevicetreeError) return error;
    throw error;
  }
  throw new Error('The input was accepted');
}

/** Preprocessed text on one line, without line markers. */
export const oneLine = (text) =>
  text
    .replace(/^# \d+ ".*$/gm, '')
    .replace(/\s+/g, ' ')
    .trim();

export function expand(text, options = {}, files = {}) {
  return oneLine(preprocess(join(folderWith({ ...files, 'main.dts': text }), 'main.dts'), options).text);
}
