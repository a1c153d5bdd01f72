// Markdown, as GitHub reads it.

/** @typedef {{ text: string, href?: string }} Piece */

/** @type {(text: string) => string} */
export const code = (text) => (text.includes('`') ? `\`\` ${text} \`\`` : `\`${text}\``);

/** @type {(language: string, text: string) => string} */
export const codeBlock = (language, text) => `\`\`\`${language}\n${text}\n\`\`\``;

/** Plain text that must not be taken for markup. @type {(text: string) => string} */
export const literal = (text) => text.replace(/[\\`*_[<&]/g, '\\$&');

/** Code in which some pieces are links, which backticks cannot hold. @type {(pieces: Piece[]) => string} */
export function linkedCode(pieces) {
  if (!pieces.some(({ href }) => href)) return code(pieces.map(({ text }) => text).join(''));
  return `<code>${pieces.map(({ text, href }) => (href ? `[${text}](${href})` : literal(text))).join('')}</code>`;
}

/** A table without the columns that no row fills, or '' if it has no rows. @type {(header: string[], rows: string[][]) => string} */
export function table(header, rows) {
  if (rows.length === 0) return '';
  const isUsed = (/** @type {string} */ _, /** @type {number} */ column) => rows.some((row) => row[column] !== '');
  const cell = (/** @type {string} */ text) =>
    text
      .replaceAll('|', '\\|')
      .replace(/\n{2,}|\n(?=- )/g, '<br>')
      .replaceAll('\n', ' ');
  return [header, header.map(() => '---'), ...rows]
    .map((row) => `| ${row.filter(isUsed).map(cell).join(' | ')} |`)
    .join('\n');
}

/** Joins the blocks that are not empty. @type {(...parts: (string | string[])[]) => string} */
export const blocks = (...parts) => parts.flat().filter(Boolean).join('\n\n');

const TAG_LABELS = {
  returns: 'Returns',
  throws: 'Throws',
  defaultValue: 'Default:',
  deprecated: '**Deprecated.**',
  see: 'See',
};

/**
 * A doc comment as Markdown. `{@link Name}` and `Name` in backticks become links where `hrefOf` knows the name.
 * @type {(comment: string, hrefOf: (name: string, isExplicit: boolean) => string | undefined) => string}
 */
export function fromComment(comment, hrefOf) {
  const link = (/** @type {string} */ label, /** @type {string | undefined} */ href) =>
    href ? `[${label}](${href})` : label;
  const convert = (/** @type {string} */ prose) =>
    prose
      .replace(/\{@link ([\w.]+)\s*\|?\s*([^}]*)\}|\[[^\]]*\]\([^)]*\)|`([^`]*)`|</g, (whole, target, label, name) => {
        if (target) return link(label || code(target), hrefOf(target.split('.')[0], true));
        if (name) return link(whole, hrefOf(name.replace(/\.\w+(\(\))?$|\(\)$/, ''), false));
        return whole === '<' ? '\\<' : whole;
      })
      .replace(/\s*(?<!`)@(inline|packageDocumentation|remarks|example)\b/g, '')
      .replace(/\s*^@param (\w+) (?:- )?/gm, '\n\n`$1`: ')
      .replace(/\s*(?<![\w`])@(\w+) /g, (whole, tag) =>
        Object.hasOwn(TAG_LABELS, tag) ? `\n\n${TAG_LABELS[tag]} ` : whole,
      );
  // Every other part is a fenced block.
  return comment
    .split(/(^```.*?^```$)/ms)
    .map((part, at) => (at % 2 === 0 ? convert(part) : part))
    .join('')
    .trim();
}
