// `node scripts/draw-demo.js`, after a build, runs `westerly demo` on a terminal and draws two of its screens as
// docs/demo.svg: the live view in the middle of the run, and the table at its end.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Pty } from './pty.js';

const ROOT = join(import.meta.dirname, '..');
const [COLUMNS, ROWS] = [94, 44];
const [CELL_WIDTH, CELL_HEIGHT, MARGIN, TITLE_HEIGHT] = [8.4, 18, 16, 30];
const Color = { text: '#dde3ea', faint: '#8d98a5', screen: '#12171e', bar: '#252d38' };
/** The terminal's first eight colours. */
const PALETTE = ['#000000', '#f2767a', '#6fcf87', '#e6c15a', '#74aaf5', '#c99af0', '#62c8d8', Color.text];
const BLOCKS = '▏▎▍▌▋▊▉█';

const escaped = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
const xOf = (column) => (MARGIN + column * CELL_WIDTH).toFixed(1);

/** The screen's lines from the one that `first` matches, each as words with their column and style. */
function capture({ screen }, first) {
  const { active } = screen.buffer;
  const lines = Array.from({ length: active.length }, (_, row) => active.getLine(row));
  const start = lines.findIndex((line) => first.test(line.translateToString()));
  if (start < 0) throw new Error(`No line of the screen matches ${first}`);
  const end = lines.findLastIndex((line) => line.translateToString().trim() !== '');
  return lines.slice(start, end + 1).map((line) => {
    const words = [];
    for (let column = 0; column < COLUMNS; column++) {
      const cell = line.getCell(column);
      const text = cell.getChars().trim();
      if (text === '') continue;
      const fill = cell.isDim() ? Color.faint : (PALETTE[cell.getFgColor()] ?? Color.text);
      const last = words.at(-1);
      const isJoined = last?.fill === fill && last.column + last.text.length === column;
      if (isJoined) last.text += text;
      else words.push({ column, text, fill, isBold: cell.isBold() });
    }
    return words;
  });
}

/** Each word has its own place and length, so that the columns hold in any font. Blocks are drawn, as terminals do. */
function drawWord({ column, text, fill, isBold }, top) {
  if (BLOCKS.includes(text[0])) {
    const width = [...text].reduce((sum, block) => sum + ((BLOCKS.indexOf(block) + 1) * CELL_WIDTH) / 8, 0);
    return `<rect x="${xOf(column)}" y="${top + 3}" width="${width.toFixed(1)}" height="12" fill="${fill}"/>`;
  }
  const style = `${fill === Color.text ? '' : ` fill="${fill}"`}${isBold ? ' font-weight="bold"' : ''}`;
  const length = (text.length * CELL_WIDTH).toFixed(1);
  return `<text x="${xOf(column)}" y="${top + 14}" textLength="${length}"${style}>${escaped(text)}</text>`;
}

function draw(panels) {
  const width = Math.ceil(COLUMNS * CELL_WIDTH) + 2 * MARGIN;
  const parts = [];
  let top = 0;
  for (const { title, lines } of panels) {
    parts.push(
      `<rect y="${top}" width="${width}" height="${TITLE_HEIGHT}" fill="${Color.bar}"/>`,
      `<text x="${MARGIN}" y="${top + 20}">${escaped(title)}</text>`,
    );
    top += TITLE_HEIGHT + MARGIN / 2;
    for (const words of lines) {
      parts.push(words.map((word) => drawWord(word, top)).join(''));
      top += CELL_HEIGHT;
    }
    top += MARGIN;
  }
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${top}" viewBox="0 0 ${width} ${top}" role="img"
font-family="ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace" font-size="14" fill="${Color.text}">
<title>A run of westerly demo: the live view, and the table of what was verified</title>
<rect width="${width}" height="${top}" fill="${Color.screen}"/>
${parts.filter(Boolean).join('\n')}
</svg>
`;
}

const pty = new Pty(`'${process.execPath}' dist/cli/main.js demo`, { columns: COLUMNS, rows: ROWS, cwd: ROOT });
const timeOf = () => Number(/westerly demo {2}([\d.]+) s/.exec(pty.text)?.[1]);
await pty.shows(/USB +in [1-9]/);
// By then the harts' code is compiled, and the run is not yet ending.
const due = timeOf() + 2.4;
let view;
pty.on('change', () => {
  // A frame ends by restoring the cursor.
  if (timeOf() <= due && pty.output.endsWith('\x1b8')) view = capture(pty, /^westerly demo/);
});
if ((await pty.ended) !== 0 || view === undefined) throw new Error(`The demo failed:\n${pty.text}`);
const panels = [
  { title: '$ westerly demo', lines: view },
  { title: 'The same run, at its end', lines: capture(pty, /^Producer/) },
];
writeFileSync(join(ROOT, 'docs/demo.svg'), draw(panels));
