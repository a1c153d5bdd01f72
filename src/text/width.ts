// Terminal columns. These take text that `printable` has passed, with no colour codes in it.

const ASCII = /^[ -~]*$/;
const TAKES_NO_COLUMN = /[\p{Mn}\p{Me}\p{Cf}\u1160-\u11ff]/u;
/** The Wide and Fullwidth blocks of Unicode's East Asian Width, which regular expressions have no property for. */
const EAST_ASIAN_WIDE =
  /[\u1100-\u115f\u2329\u232a\u2e80-\u303e\u3041-\u3247\u3250-\u4dbf\u4e00-\ua4c6\ua960-\ua97c\uac00-\ud7a3\uf900-\ufaff\ufe10-\ufe19\ufe30-\ufe6b\uff01-\uff60\uffe0-\uffe6\u{16fe0}-\u{1b2ff}\u{1f200}-\u{1f2ff}\u{20000}-\u{3fffd}]/u;
/** A base with what joins it: marks, a skin tone, further emoji after joiners, or a flag's second letter. */
const CLUSTER = /\p{RI}{2}|\p{Emoji}(?:\p{EMod}|\p{M}|\u200d\p{ExtPict})*|.(?:\p{M}|[\u1160-\u11ff])*/gsu;
const EMOJI = /^(?:\p{Emoji_Presentation}|\p{Emoji}(?:\ufe0f|\p{EMod}))/u;

function clusterWidth(cluster: string): number {
  if (EMOJI.test(cluster)) return 2;
  let width = 0;
  for (const character of cluster) {
    if (!TAKES_NO_COLUMN.test(character)) width += EAST_ASIAN_WIDE.test(character) ? 2 : 1;
  }
  return width;
}

/** The columns that a line takes: two for an emoji or an East Asian character, none for a combining mark. */
export function displayWidth(text: string): number {
  if (ASCII.test(text)) return text.length;
  let width = 0;
  for (const [cluster] of text.matchAll(CLUSTER)) width += clusterWidth(cluster);
  return width;
}

/** At most `columns` wide, and ending in `…` if anything was cut. A character keeps its marks. */
export function truncate(text: string, columns: number): string {
  if (columns < 1) return '';
  let width = 0;
  let cut = 0;
  for (const [cluster] of text.matchAll(CLUSTER)) {
    width += clusterWidth(cluster);
    if (width > columns) return `${text.slice(0, cut)}…`;
    if (width < columns) cut += cluster.length;
  }
  return text;
}

export type Alignment = 'left' | 'right';

/** At least `columns` wide. */
export function pad(text: string, columns: number, alignment: Alignment = 'left'): string {
  const spaces = ' '.repeat(Math.max(0, columns - displayWidth(text)));
  return alignment === 'left' ? text + spaces : spaces + text;
}
