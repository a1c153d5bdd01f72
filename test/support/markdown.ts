import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** The README and the pages under docs/, relative to a package's folder. */
export const pagesIn = (root) =>
  ['README.md', ...readdirSync(join(root, 'docs'), { recursive: true }).map((name) => `docs/${name}`)].filter((name) =>
    name.endsWith('.md'),
  );

/** A page's fenced blocks, each with the file name in its first line and the output that follows it, if any. */
export function blocksOf(text) {
  const matches = [...text.matchAll(/^```(\w*)\n(.*?)^```$/gms)];
  return matches.map((match, at) => {
    const [whole, language, code] = match;
    const next = matches[at + 1];
    const isOutputNext = next?.[1] === 'text' && text.slice(match.index + whole.length, next.index).trim() === '';
    return {
      language,
      code,
      line: text.slice(0, match.index).split('\n').length,
      file: /^(?:\/\/|#|\/\*) ([\w@,./-]+\.\w+)(?: \*\/)?\n/.exec(code)?.[1],
      output: isOutputNext ? next[2] : undefined,
    };
  });
}

const anchorsOf = (text) =>
  [...text.matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );

/** The page's links to a file or a heading that does not exist. */
export function brokenLinksOf(page) {
  const prose = readFileSync(page, 'utf8')
    .replace(/^```.*?^```$/gms, '')
    .replace(/`[^`\n]*`/g, '');
  return [...prose.matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)/g)]
    .filter(([, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return !existsSync(target) || (anchor && !anchorsOf(readFileSync(target, 'utf8')).includes(anchor));
    })
    .map(([link]) => link);
}
