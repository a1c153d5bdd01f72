import { printable } from '../../text/printable.js';
import { levelName } from '../levels.js';

const LEVEL_COLORS: Readonly<Record<string, number>> = { debug: 34, info: 32, warn: 33, error: 31, fatal: 41 };
const GRAY = 90;
const CYAN = 36;

type Member = [key: string, json: string];

/** Splits a JSON object without parsing its values, so big integers stay exact and a repeated key hides nothing. */
function membersOf(line: string): Member[] {
  const members: Member[] = [];
  let depth = 0;
  let start = 1;
  let colon = 0;
  for (let at = 0; at < line.length; at++) {
    const character = line[at];
    if (character === '"') {
      for (at++; at < line.length && line[at] !== '"'; at++) if (line[at] === '\\') at++;
    } else if (character === '{' || character === '[') {
      depth++;
    } else if (depth === 1 && character === ':') {
      colon = at;
    } else if (depth === 1 && colon > start && (character === ',' || character === '}')) {
      members.push([JSON.parse(line.slice(start, colon)), line.slice(colon + 1, at)]);
      start = at + 1;
    }
    if (character === '}' || character === ']') depth--;
  }
  return members;
}

function remove(members: Member[], index: number): string | undefined {
  return index < 0 ? undefined : members.splice(index, 1)[0]?.[1];
}

const unquoted = (json: string): string => (json.startsWith('"') ? JSON.parse(json) : json);

function clockOf(json: string): string {
  const date = new Date(Number(json));
  if (Number.isNaN(date.getTime())) return unquoted(json);
  return `${date.toTimeString().slice(0, 8)}.${String(date.getMilliseconds()).padStart(3, '0')}`;
}

/** Takes the stack out of the `err` field, along with the type and message that it repeats. */
function takeStack(members: Member[]): string[] {
  const error = members.findLast(([key, json]: Member): boolean => key === 'err' && json.startsWith('{'));
  if (error === undefined) return [];
  const parts = membersOf(error[1]);
  const stack = unquoted(parts.find(([key]: Member): boolean => key === 'stack')?.[1] ?? '');
  if (stack === '') return [];
  const isRepeated = ([key, json]: Member): boolean =>
    key === 'stack' || ((key === 'type' || key === 'message') && stack.includes(unquoted(json)));
  const rest = parts.filter((part: Member): boolean => !isRepeated(part));
  error[1] = `{${rest.map(([key, json]: Member): string => `${JSON.stringify(key)}:${json}`).join(',')}}`;
  if (rest.length === 0) remove(members, members.indexOf(error));
  return stack.split('\n');
}

function layOut(members: Member[], colors: boolean): string {
  const paint = (color: number, text: string): string => (colors ? `\x1b[${color}m${text}\x1b[0m` : text);
  const first = (wanted: string): string | undefined =>
    remove(
      members,
      members.findIndex(([key]: Member): boolean => key === wanted),
    );
  const [time, level, threadId] = ['time', 'level', 'threadId', 'pid', 'hostname'].map(first);
  const message = remove(
    members,
    members.findLastIndex(([key]: Member): boolean => key === 'msg'),
  );
  const stack = takeStack(members);
  const words: string[] = [];
  if (time !== undefined) words.push(paint(GRAY, printable(clockOf(time))));
  if (level !== undefined) {
    const name = /^\d+$/.test(level) ? levelName(Number(level)) : unquoted(level);
    const color = Object.hasOwn(LEVEL_COLORS, name) ? (LEVEL_COLORS[name] as number) : GRAY;
    words.push(paint(color, printable(name.toUpperCase()).padEnd(5)));
  }
  if (threadId !== undefined) words.push(paint(GRAY, `[${printable(threadId)}]`));
  if (message !== undefined) words.push(printable(unquoted(message)));
  for (const [key, json] of members) words.push(`${paint(CYAN, printable(key))}=${printable(json)}`);
  // The bar keeps a line of a stack from passing for a record.
  return `${[words.join(' '), ...stack.map((frame: string): string => `    | ${printable(frame)}`)].join('\n')}\n`;
}

/** A line of NDJSON, for people. */
export function prettify(line: string, colors: boolean): string {
  try {
    return layOut(membersOf(line), colors);
  } catch {
    // A `streamWrite` hook of pino's can send what is not JSON.
    return `${printable(line.trimEnd())}\n`;
  }
}
